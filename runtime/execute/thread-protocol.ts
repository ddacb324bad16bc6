import type { MessagePort } from "node:worker_threads";
import type { TxError } from "../../core/errors.js";
import type { Task } from "../../core/tasks/task.js";
import type { RunContext } from "./hook-types.js";

// What passes between a supervisor and the thread of a `--module` hook. The thread has no database of its
// own, so ending it at any instant can leave no transaction open.

export interface ThreadJob {
  module: string;
  /** Where compiled TypeScript is kept. */
  cache: string;
  /** Absent when the module is only being checked. */
  run?: {
    task: Task;
    context: Pick<RunContext, "workerId" | "runId" | "attempt" | "cwd"> & {
      io: { stdoutPath: string; stderrPath: string };
    };
    port: MessagePort;
  };
}

export type FromThread =
  | { kind: "log"; message: string }
  | { kind: "renew"; id: number }
  | { kind: "call"; id: number; operation: string; input: unknown };

export type ToThread =
  | { kind: "abort"; message: string }
  | { kind: "answer"; id: number; output?: unknown; error?: ReturnType<TxError["toJSON"]> };
