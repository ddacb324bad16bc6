import type { Outcome } from "../../core/runs/outcome.js";
import { formatDuration } from "../../core/time.js";
import type { Digest } from "../../transcripts/digest.js";
import type { Format } from "../../transcripts/event.js";
import type { Settings } from "../settings/options.js";
import { fromProblem } from "./judge.js";

/** Polling for a server to come up can fairly fail a few times. */
const MAX_SAME_FAILURES = 8;
/** An agent retries a refused login for minutes. A refreshed token would have worked by this many. */
const MAX_LOGIN_RETRIES = 3;
/** How many idle timeouts a reply may take, where nothing shows that it is arriving. */
const HIDDEN_REPLY_FACTOR = 3;
const MAX_OUTPUT_BYTES = 2 * 1024 ** 3;

export interface Vitals {
  /** Time awake since the agent started, and since its last progress. */
  ageMs: number;
  silentMs: number;
  outputBytes?: number;
  digest?: Digest;
  format?: Format;
  /** A background command that it is waiting for. */
  awaited?: string;
}

/** Why a run should be stopped now, if it should. */
export function overdue(
  { ageMs, silentMs, outputBytes = 0, digest, format, awaited }: Vitals,
  settings: Settings,
): Outcome | undefined {
  const { retrying, repeatedFailure, openCall = awaited } = digest ?? {};

  if (retrying?.problem === "auth_failed" && retrying.times >= MAX_LOGIN_RETRIES)
    return fromProblem(retrying);
  if (repeatedFailure && repeatedFailure.times >= MAX_SAME_FAILURES) {
    const { call, times } = repeatedFailure;
    return { reason: "looping", message: `the same call failed ${times} times: ${call}` };
  }
  if (outputBytes > MAX_OUTPUT_BYTES)
    return { reason: "output_limit", message: "it printed more than 2 GiB" };
  if (ageMs > settings.timeoutMs) {
    return { reason: "timeout", message: `it ran for longer than ${formatDuration(settings.timeoutMs)}` };
  }

  if (openCall && !retrying) {
    if (silentMs <= settings.toolTimeoutMs) return undefined;
    const message = `a tool call was silent for ${formatDuration(settings.toolTimeoutMs)}: ${openCall}`;
    return { reason: "tool_timeout", message };
  }

  const idleMs = settings.idleTimeoutMs * (format?.hidesReplies && !retrying ? HIDDEN_REPLY_FACTOR : 1);
  if (silentMs <= idleMs) return undefined;
  const message = `stalled: no progress for ${formatDuration(idleMs)}`;
  if (!retrying) return { reason: "stalled", message };
  return {
    reason: "stalled",
    message: `${message}, only retries: ${fromProblem(retrying).message}`,
    outage: {},
  };
}
