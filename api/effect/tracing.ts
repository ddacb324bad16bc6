import { Cause, Effect, Exit, Layer, Option } from "effect";
import { messageOf } from "../../core/errors.js";
import { clip } from "../../core/text/words.js";
import type { TxClient } from "../client/client.js";
import { sendOf } from "../client/send.js";
import { metric, span } from "../operations/trace.js";
import { type ServiceKey, serviceKey } from "./lift.js";

type Attributes = Record<string, unknown>;

/** Spans and metrics in a run's timeline. Tracing never fails the work. */
export interface TracingService {
  withSpan<A, E, R>(
    name: string,
    options: { attributes?: Attributes },
    work: Effect.Effect<A, E, R>,
  ): Effect.Effect<A, E, R>;
  recordMetric(name: string, value: number, attributes?: Attributes): Effect.Effect<void>;
  /** Files all the spans and metrics of some work under a run. */
  withRunContext<A, E, R>(runId: string, work: Effect.Effect<A, E, R>): Effect.Effect<A, E, R>;
}
export const TracingService: ServiceKey<TracingService> = serviceKey("TracingService");

export const TracingServiceNoop: Layer.Layer<TracingService> = Layer.succeed(TracingService, {
  withSpan: (_name, _options, work) => work,
  recordMetric: () => Effect.void,
  withRunContext: (_runId, work) => work,
});

const CurrentRun = serviceKey<{ runId: string }>("CurrentRun");

/** @internal */
export function tracingService(client: TxClient): TracingService {
  const send = sendOf(client);
  const record = (write: (runId?: string) => Promise<unknown>): Effect.Effect<void> =>
    Effect.flatMap(Effect.serviceOption(CurrentRun), (current) =>
      Effect.promise(async () => void (await write(Option.getOrUndefined(current)?.runId).catch(() => {}))),
    );

  return {
    withSpan: (name, { attributes }, work) =>
      Effect.suspend(() => {
        const [startedAt, began] = [Date.now(), performance.now()];
        return Effect.onExit(work, (exit) => {
          const durationMs = Math.round((performance.now() - began) * 10) / 10;
          const error = Exit.isFailure(exit) ? clip(messageOf(Cause.squash(exit.cause)), 2000) : undefined;
          return record((runId) => send(span, { name, attributes, startedAt, durationMs, error, runId }));
        });
      }),
    recordMetric: (name, value, attributes) =>
      record((runId) => send(metric, { name, value, attributes, runId })),
    withRunContext: (runId, work) => Effect.provideService(work, CurrentRun, { runId }),
  };
}
