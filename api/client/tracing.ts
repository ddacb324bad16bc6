import { AsyncLocalStorage } from "node:async_hooks";
import { timed } from "../invoke.js";
import { metric, span } from "../operations/trace.js";
import type { Send } from "./send.js";

/** `tx.tracing`. What a run's own client records is filed under that run. */
export interface TracingClient {
  /** Runs some work, and records how long it took and whether it threw. */
  withSpan<Result>(
    name: string,
    options: { attributes?: Record<string, unknown> },
    work: () => Result | Promise<Result>,
  ): Promise<Result>;
  recordMetric(name: string, value: number, attributes?: Record<string, unknown>): Promise<void>;
  /** Files all the spans and metrics recorded during some work under a run. */
  withRunContext<Result>(runId: string, work: () => Result): Result;
}

const currentRun = new AsyncLocalStorage<string>();

/** @internal */
export function tracingClient(send: Send): TracingClient {
  return {
    withSpan: (name, { attributes }, work) =>
      timed(work, (timing) => send(span, { name, attributes, runId: currentRun.getStore(), ...timing })),
    recordMetric: (name, value, attributes) =>
      send(metric, { name, value, attributes, runId: currentRun.getStore() }),
    withRunContext: (runId, work) => currentRun.run(runId, work),
  };
}
