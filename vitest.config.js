import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const project = (name, include, more = {}) => ({
  test: {
    name,
    include,
    testTimeout: 180_000,
    hookTimeout: 60_000,
    setupFiles: ["test/support/setup.js"],
    // No test mocks a module, and loading the source afresh takes seconds for each file.
    isolate: false,
    ...more,
  },
});

const ALL = ["test/**/*.test.js"];
/** Each has a script of its own. */
const APART = ["test/agents/**", "test/package/**"];
/** These wait out real deadlines, drive terminals, compile programs or need GitHub's description. */
const SLOW = [
  "test/api/effect.test.js",
  "test/{examples,forge}/*.test.js",
  "test/landing/{checkout,interruption,requests,reviewer}.test.js",
  "test/memory/document-limits.test.js",
  "test/release/{snippets,upgrade}.test.js",
  "test/report/night.test.js",
  "test/runtime/{deadlines,launchers,pressure}.test.js",
  "test/sandbox/{chaos,folders,processes,reach}.test.js",
  "test/sync/{convergence,real-data}.test.js",
];
const MANY_HOSTS = ["test/hosts/{chaos,remote,swarm}.test.js"];
/** These choose their own store, or have little to do with it. */
const ONCE = [
  "test/{chaos,examples,hosts,release,transcripts,workers}/**",
  "test/sandbox/chaos.test.js",
  "test/landing/checkout.test.js",
  "test/sandbox/{folders,processes,rules}.test.js",
];
/** What `npm test` runs on both stores. `npm run test:postgres` runs all the rest on the second. */
const ON_BOTH = ["test/core/*.test.js", "test/runtime/{coordinator,run-worker,swarm}.test.js"];
const onPostgres = { provide: { store: "postgres" } };

export default defineConfig({
  test: {
    // Most tests wait on child processes, so more files can run at once than there are cores.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    globalSetup: ["test/support/global.js"],
    projects: [
      project("main", ALL, { exclude: [...APART, ...SLOW, ...MANY_HOSTS] }),
      project("slow", SLOW),
      project("postgres", ON_BOTH, onPostgres),
      project("postgres-rest", ALL, { ...onPostgres, exclude: [...APART, ...ONCE, ...ON_BOTH] }),
      project("hosts", MANY_HOSTS),
      project("agents", ["test/agents/*.test.js"], { testTimeout: 240_000, fileParallelism: false }),
      project("package", ["test/package/*.test.js"], { testTimeout: 1_200_000 }),
    ],
  },
});
