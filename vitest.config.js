import { defineConfig } from "vitest/config";

const project = (name, include, more = {}) => ({
  test: {
    name,
    include,
    testTimeout: 90_000,
    hookTimeout: 60_000,
    setupFiles: ["test/support/setup.js"],
    ...more,
  },
});

/** These start a server of their own, or use both stores, whichever the rest are run on. */
const ONCE = ["test/hosts/**", "test/chaos/**", "test/release/**"];
const SLOW = ["test/agents/**", "test/package/**"];
const ON_BOTH = ["test/core/**", "test/runtime/**"];
const onPostgres = { provide: { store: "postgres" } };

export default defineConfig({
  test: {
    // Most tests wait on child processes, so more files can run at once than there are cores.
    maxWorkers: 3,
    globalSetup: ["test/support/global.js"],
    projects: [
      project("main", ["test/**/*.test.js"], { exclude: SLOW }),
      project(
        "postgres",
        ON_BOTH.map((folder) => `${folder}/*.test.js`),
        onPostgres,
      ),
      project("postgres-rest", ["test/**/*.test.js"], {
        ...onPostgres,
        exclude: [...ONCE, ...SLOW, ...ON_BOTH],
      }),
      project("agents", ["test/agents/*.test.js"], { testTimeout: 240_000, fileParallelism: false }),
      project("package", ["test/package/*.test.js"], { testTimeout: 1_200_000 }),
    ],
  },
});
