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

export default defineConfig({
  test: {
    // Most tests wait on child processes, so more files can run at once than there are cores.
    maxWorkers: 3,
    projects: [
      project("main", ["test/**/*.test.js"], { exclude: ["test/agents/**", "test/package/**"] }),
      project("agents", ["test/agents/*.test.js"], { testTimeout: 240_000, fileParallelism: false }),
      project("package", ["test/package/*.test.js"], { testTimeout: 1_200_000 }),
    ],
  },
});
