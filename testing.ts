export { fakeTask } from "./api/testing/fake-task.js";
export { createTestProject, type TestProject, type TestProjectOptions } from "./api/testing/project.js";
export type { Execute, HookOptions, HookOutcome } from "./api/testing/run-hook.js";
