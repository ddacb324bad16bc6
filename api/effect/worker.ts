import { Effect, Option } from "effect";
import { ValidationError } from "../../core/errors.js";
import { runWorker as runPlainWorker, type WorkerOptions, type WorkerResult } from "../run-worker.js";
import { attempt, type TaggedError, tagged } from "./lift.js";
import { ClientService } from "./services.js";

/**
 * `runWorker` on the database of the layer that is provided, if one is. Interrupting it stops its runs at no cost
 * in attempts, and waits until they are settled.
 */
export function runWorker<Context extends object = object>(
  options: WorkerOptions<Context>,
): Effect.Effect<WorkerResult, TaggedError> {
  return Effect.flatMap(Effect.serviceOption(ClientService), (provided) => {
    const { dbPath, apiUrl } = Option.getOrUndefined(provided) ?? {};
    if (apiUrl && !options.dbPath)
      return Effect.fail(
        tagged(
          new ValidationError("a worker needs the database itself, not a server", "provide SqliteClientLive"),
        ),
      );

    const stopping = new AbortController();
    const signal = options.signal ? AbortSignal.any([options.signal, stopping.signal]) : stopping.signal;
    return Effect.acquireUseRelease(
      Effect.sync(() => runPlainWorker({ dbPath, ...options, signal })),
      (working) => attempt(() => working),
      (working) =>
        Effect.promise(async () => {
          stopping.abort();
          await working.catch(() => {});
        }),
    );
  });
}
