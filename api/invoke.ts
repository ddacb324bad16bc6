import * as z from "zod/mini";
import { messageOf, toTxError, ValidationError } from "../core/errors.js";
import { recordSpan, type Span } from "../core/events/spans.js";
import { autoExport } from "../core/sync/automatic.js";
import { clip, suggest } from "../core/text/words.js";
import { stringify } from "../transcripts/fields.js";
import type { Call, Operation } from "./operation.js";

/** Checks the input and performs an operation. A run's calls are recorded in its timeline. */
export async function invoke<Output>(
  operation: Operation<unknown, Output>,
  input: unknown,
  call: Call,
): Promise<Output> {
  if (call.socket) {
    const { callSupervisor } = await import("../workers/sandbox/socket.js");
    return (await callSupervisor(call.socket, operation.name, input, call.signal)) as Output;
  }

  const perform = async (): Promise<Output> => {
    try {
      const parsed = parseInput(operation, input ?? {}) as Record<string, unknown>;
      await call.admit?.(operation, parsed);
      const output = await operation.handle(parsed as never, call);
      // From inside a run, that is left to its supervisor, which no sandbox confines.
      if (operation.writes && !call.caller.runId && call.workspace.isOpen) await followUp(operation, call);
      return output;
    } catch (error) {
      throw toTxError(error);
    }
  };
  return call.caller.runId && !operation.untraced
    ? timed(perform, (timing) => keepSpan(call, { name: operation.name, ...timing }))
    : perform();
}

/** Records how long some work took and whether it threw. Tracing never fails the work. */
export async function timed<Result>(
  work: () => Result | Promise<Result>,
  record: (timing: Pick<Span, "startedAt" | "durationMs" | "error">) => Promise<unknown>,
): Promise<Result> {
  const startedAt = Date.now();
  const began = performance.now();
  let error: string | undefined;

  try {
    return await work();
  } catch (thrown) {
    error = clip(messageOf(thrown), 2000);
    throw thrown;
  } finally {
    const durationMs = Math.round((performance.now() - began) * 10) / 10;
    await record({ startedAt, durationMs, error }).catch(() => {});
  }
}

/** Past the fence, so that the refusal of a run that has lost its claim shows in its timeline. */
export async function keepSpan({ workspace, caller }: Call, span: Span): Promise<void> {
  await (await workspace.store(caller)).write(caller, (db) => recordSpan(db, span));
}

/** What follows a write. It has succeeded, so a failure here is only a warning. */
async function followUp({ notifies }: Operation, { workspace, onEvent }: Call): Promise<void> {
  const warn = (message: string): void =>
    onEvent?.({ type: "notice", level: "warning", message, at: new Date().toISOString() });
  await autoExport(workspace).catch((error: unknown) => warn(`auto-sync failed: ${messageOf(error)}`));
  if (!notifies) return;

  const { deliverNotices } = await import("../runtime/supervisor/notify.js");
  for (const failure of await deliverNotices(workspace).catch((error: unknown) => [messageOf(error)]))
    warn(failure);
}

function parseInput(operation: Operation, input: unknown): unknown {
  const schema = operation.schema();
  const parsed = z.safeParse(schema, input, { reportInput: true });
  if (parsed.success) return parsed.data;

  const known = Object.keys(schema.shape);
  const { issues } = parsed.error;
  const issue = (issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0]) as z.core.$ZodIssue;
  if (issue.code === "unrecognized_keys") {
    const [key = ""] = issue.keys;
    throw new ValidationError(
      `${operation.name} takes no "${key}"`,
      known.length ? suggest(key, known) : "leave it out",
    );
  }

  const field = String(issue.path[0] ?? "");
  const described = schema.shape[field] && z.globalRegistry.get(schema.shape[field])?.description;
  const hint = described ? `${field}: ${described}` : `${operation.name} takes ${known.join(", ")}`;
  if (!field) throw new ValidationError(`the input of ${operation.name} must be an object`, hint);
  if (issue.input === undefined) throw new ValidationError(`${field} is required`, hint);

  const given = typeof issue.input === "number" ? String(issue.input) : clip(stringify(issue.input), 60);
  throw new ValidationError(
    `${field} ${issue.message}${/^"\s*"$/.test(given) ? "" : `, not ${given}`}`,
    hint,
  );
}
