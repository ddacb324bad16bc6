import { openSync, writeFileSync } from "node:fs";
import { messageOf, reviveError } from "../core/errors.js";
import type { ExecuteResult } from "../runtime/execute/hook-types.js";
import type { FromThread, ThreadJob, ToThread } from "../runtime/execute/thread-protocol.js";
import { fields } from "../transcripts/fields.js";
import { importDefault } from "../workers/user-module.js";
import { TxClient } from "./client/client.js";
import type { Send } from "./client/send.js";
import type { WorkerContext } from "./run-worker.js";

// What runs in the thread of a `--module` hook. Each thread serves one run.

export default async function runHook({ module, cache, run }: ThreadJob): Promise<ExecuteResult> {
  capture(process.stdout, run?.context.io.stdoutPath ?? "/dev/null");
  capture(process.stderr, run?.context.io.stderrPath ?? "/dev/null");

  const execute = await importDefault(module, "hook", cache);
  if (typeof execute !== "function") throw new Error("its default export is not a function");
  if (!run) return { success: true };

  try {
    const { success, output, result, error } = fields(await execute(run.task, contextFor(run)));
    // Through JSON, as it will be stored, so that nothing in it can fail to cross threads.
    return JSON.parse(JSON.stringify({ success, output, result, error: error && messageOf(error) }));
  } catch (error) {
    console.error(error);
    return { success: false, error: messageOf(error) };
  }
}

/** Written at once, since a thread's own streams wait for its event loop, and are lost when it is ended. */
function capture(stream: NodeJS.WriteStream, path: string): void {
  const file = openSync(path, "a");
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    writeFileSync(file, chunk);
    const done = rest.at(-1);
    if (typeof done === "function") process.nextTick(done);
    return true;
  };
}

function contextFor({ context, port }: NonNullable<ThreadJob["run"]>): WorkerContext {
  const abort = new AbortController();
  const waiting = new Map<number, { resolve(output: unknown): void; reject(error: Error): void }>();
  let lastId = 0;

  port.on("message", (message: ToThread) => {
    if (message.kind === "abort") return abort.abort(new Error(message.message));
    const caller = waiting.get(message.id);
    waiting.delete(message.id);
    return message.error ? caller?.reject(reviveError(message.error)) : caller?.resolve(message.output);
  });
  const post = (message: FromThread): void => port.postMessage(message);
  const ask = (request: (id: number) => FromThread, signal?: AbortSignal): Promise<unknown> =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", () => reject(signal.reason), { once: true });
      waiting.set(++lastId, { resolve, reject });
      post(request(lastId));
    });
  const send = (({ name }, input, signal) =>
    ask((id) => ({ kind: "call", id, operation: name, input }), signal)) as Send;

  return {
    ...context,
    signal: abort.signal,
    state: {},
    tx: new TxClient({ send }),
    log: (message) => post({ kind: "log", message: String(message) }),
    renewLease: async () => void (await ask((id) => ({ kind: "renew", id }))),
  };
}
