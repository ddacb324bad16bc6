import { mkdir, mkdtemp, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { callerOf } from "../../core/caller.js";
import { ValidationError } from "../../core/errors.js";
import { isInside } from "../../core/project/checkout.js";
import { locateProject } from "../../core/project/locate.js";
import type { TaskFields } from "../../core/tasks/create.js";
import type { Task } from "../../core/tasks/task.js";
import { Workspace } from "../../core/workspace.js";
import { TxClient } from "../client/client.js";
import { sendTo } from "../client/send.js";
import { type Execute, type HookOptions, type HookOutcome, runHook } from "./run-hook.js";

export interface TestProjectOptions {
  /** The files that it starts with, by their paths in it. */
  files?: Record<string, string | Uint8Array>;
}

/** A real project in a temporary folder, with a SQLite database of its own. */
export interface TestProject {
  readonly dir: string;
  /** For `runWorker`, or as the `TX_DB` of a program under test. */
  readonly dbPath: string;
  readonly tx: TxClient;
  /** Creates a task. With no title it is `Task 1`, `Task 2` and so on. */
  addTask(fields?: Partial<TaskFields>): Promise<Task>;
  /** Creates tasks of which each waits for the one before. */
  addChain<const Steps extends readonly Partial<TaskFields>[]>(
    ...steps: Steps
  ): Promise<{ [At in keyof Steps]: Task }>;
  /** Makes one attempt at one task, through `runWorker`. Throws if the task is not runnable. */
  runHook<Context extends object = object>(
    execute: Execute<Context>,
    task: Pick<Task, "id"> | string,
    options?: HookOptions<Context>,
  ): Promise<HookOutcome>;
  /** Closes the database and removes the folder. */
  close(): Promise<void>;
}

/** Makes a project to throw away. It is not the one that `TX_DB` names, nor bound to the run in `TX_RUN_ID`. */
export async function createTestProject({ files = {} }: TestProjectOptions = {}): Promise<TestProject> {
  const dir = await realpath(await mkdtemp(join(tmpdir(), "tx-project-")));
  const dbPath = join(dir, ".tx/tasks.db");
  const workspace = new Workspace(locateProject(dbPath));
  const tx = new TxClient({ send: sendTo(workspace, callerOf({})) });
  let created = 0;

  const project: TestProject = {
    dir,
    dbPath,
    tx,
    addTask: ({ title = `Task ${++created}`, ...fields } = {}) => tx.tasks.create({ title, ...fields }),
    async addChain(...steps) {
      const ids: string[] = [];
      for (const { blockedBy = [], ...fields } of steps)
        ids.push((await project.addTask({ ...fields, blockedBy: [...blockedBy, ...ids.slice(-1)] })).id);
      return (await Promise.all(ids.map((id) => tx.tasks.get(id)))) as never;
    },
    runHook: (execute, task, options) =>
      runHook(tx, typeof task === "string" ? task : task.id, { ...options, dbPath, cwd: dir }, execute),
    async close() {
      await workspace.close();
      await rm(dir, { recursive: true, force: true });
    },
  };

  try {
    await writeFiles(dir, files);
    return project;
  } catch (error) {
    await project.close();
    throw error;
  }
}

async function writeFiles(dir: string, files: Record<string, string | Uint8Array>): Promise<void> {
  for (const [name, content] of Object.entries(files)) {
    const path = resolve(dir, name);
    if (!isInside(path, dir))
      throw new ValidationError(`${name} is outside the test project`, "give a path from its root");
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content);
  }
}
