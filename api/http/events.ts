import type { Context } from "hono";
import { streamSSE } from "hono/streaming";
import { SYSTEM } from "../../core/caller.js";
import { ValidationError } from "../../core/errors.js";
import { readHistory } from "../../core/events/history.js";
import type { Workspace } from "../../core/workspace.js";
import { followChanges } from "../../runtime/trace/follow.js";

/** Often enough that a proxy does not take the stream for dead. */
const KEEP_ALIVE_MS = 15_000;

/** The event log as server-sent events: from `Last-Event-ID`, else from `after`, else from now. */
export async function streamEvents(
  context: Context,
  workspace: Workspace,
  closing: AbortSignal,
): Promise<Response> {
  const given = context.req.header("last-event-id") || context.req.query("after");
  if (given && !/^\d{1,15}$/.test(given))
    throw new ValidationError(
      `an event's id is a whole number, not "${given}"`,
      "give the id of the last that you saw, or 0 for all",
    );
  const after = given
    ? Number(given)
    : ((await workspace.read(SYSTEM, (db) => readHistory(db, undefined, 1)))[0]?.id ?? 0);

  return streamSSE(context, async (stream) => {
    const gone = new AbortController();
    const leave = (): void => gone.abort();
    stream.onAbort(leave);
    closing.addEventListener("abort", leave, { signal: gone.signal });
    const timer = setInterval(() => void stream.write(": still here\n\n"), KEEP_ALIVE_MS);

    try {
      // So that one who is cut off before the first event still resumes from the right place.
      await stream.write(`retry: 1000\nid: ${after}\n\n`);
      for await (const events of followChanges(workspace, after, gone.signal))
        await stream.write(
          events.map((event) => `id: ${event.id}\ndata: ${JSON.stringify(event)}\n\n`).join(""),
        );
    } finally {
      clearInterval(timer);
    }
  });
}
