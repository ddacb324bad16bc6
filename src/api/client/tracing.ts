import { AsyncLocalStorage } from "node:async_hooks";
import { traced } from "../invoke.js";
import type { Call } from "../operation.js";
import { metric } from "../operations/trace.js";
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
export function tracingClient(send: Send, call: Call): TracingClient {
  return {
    withSpan: (name, { attributes }, work) =>
      traced(call, { name, attributes, runId: currentRun.getStore() }, work),
    recordMetric: (name, value, attributes) =>
      send(metric, { name, value, attributes, runId: currentRun.getStore() }),
    withRunContext: (runId, work) => currentRun.run(runId, work),
  };
}
