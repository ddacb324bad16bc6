import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { counter } from "./test/support/count.js";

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
/** Each has a project of its own. */
const APART = ["test/{agents,hosts,package}/**"];
/** These need more than Node and git: a terminal, a browser, a sandbox, curl, ps or GitHub's description. */
const EQUIPPED = [
  "test/api/examples.test.js",
  "test/{chaos,dashboard,examples,forge}/*.test.js",
  "test/cli/{live,live-keys}.test.js",
  "test/landing/{requests,reviewer}.test.js",
  "test/release/{snippets,upgrade}.test.js",
  "test/runtime/{launchers,pressure}.test.js",
  "test/sandbox/{chaos,folders,processes,reach}.test.js",
  "test/workers/family.test.js",
];
/** These wait out real deadlines, compile programs, load the model of embeddings or run many swarms. */
const LONG = [
  "test/api/{effect,openapi}.test.js",
  "test/core/retention.test.js",
  "test/folders/{history,reuse,set-up,shapes,state,take-over}.test.js",
  "test/landing/{blame,checkout,inspection,interruption,review,state}.test.js",
  "test/memory/{document-limits,documents,search}.test.js",
  "test/plans/{deep,propose}.test.js",
  "test/report/{night,remedies}.test.js",
  "test/runtime/{deadlines,fallback,module}.test.js",
  "test/sync/{convergence,real-data}.test.js",
];
/** These choose their own store, or have little to do with it, so they are not run again on PostgreSQL. */
const ONCE = [
  "test/{chaos,examples,release,transcripts,workers}/**",
  "test/landing/checkout.test.js",
  "test/sandbox/{chaos,folders,processes,rules}.test.js",
];
const withServer = { globalSetup: ["test/support/postgres-server.js"] };

export default defineConfig({
  test: {
    // Most tests wait on child processes, so more files can run at once than there are cores.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    reporters: ["default", counter],
    projects: [
      project("main", ALL, { exclude: [...APART, ...EQUIPPED, ...LONG] }),
      project("slow", [...EQUIPPED, ...LONG], withServer),
      project("postgres", ALL, {
        ...withServer,
        provide: { store: "postgres" },
        exclude: [...APART, ...ONCE],
      }),
      project("hosts", ["test/hosts/*.test.js"], withServer),
      project("agents", ["test/agents/*.test.js"], { testTimeout: 240_000, fileParallelism: false }),
      project("package", ["test/package/*.test.js"], { testTimeout: 1_200_000 }),
    ],
  },
});
