import type { Outcome } from "../../core/runs/outcome.js";
import { getRunRow } from "../../core/runs/run.js";
import { formatDuration } from "../../core/time.js";
import { sizeOf } from "../../transcripts/files.js";
import type { Follower } from "../../transcripts/follower.js";
import { mustReport, type Profile } from "../../workers/drivers/profile.js";
import type { Environment } from "../../workers/environment.js";
import { overdue } from "../run/deadlines.js";
import type { LiveRun } from "../run/live-run.js";
import type { TerminalTurn } from "./terminal.js";

/** How long an agent that has been typed to is given to show that it has begun another turn. */
const UPTAKE_MS = 2000;
const REPORT_POLL_MS = 500;

export interface Watched {
  follower: Follower;
  profile: Profile;
  stderr: string;
  env: Environment;
  terminal?: TerminalTurn;
  /** Called when the transcript has grown, or the agent's own history. */
  onNews(inHistory?: boolean): void;
}

/**
 * Makes the function that looks at a working agent on each tick, and stops its run when it is overdue.
 * That function returns true once the agent has given its final result and outstayed the grace period.
 */
export function watchAgent(run: LiveRun, watched: Watched): () => boolean {
  const { follower, profile, stderr, env, terminal, onNews } = watched;
  const { clock, settings } = run.supervision;
  const { digest } = follower;
  const historyInterval = Math.min(settings.idleTimeoutMs, settings.toolTimeoutMs, 60_000) / 4;

  let stderrBytes = sizeOf(stderr);
  let history = { bytes: 0, at: clock.now() };
  let resultAt: number | undefined;
  const hasReported = watchForReport(run);
  run.record.progressed();

  /** Signs of life besides the transcript. While an agent retries, these only record its retries. */
  const hasOtherProgress = (): boolean => {
    const before = { stderrBytes, history };
    stderrBytes = sizeOf(stderr);
    if (!mustReport(profile)) return stderrBytes > before.stderrBytes;

    const isDue = Math.min(run.record.silentMs, clock.now() - history.at) >= historyInterval;
    if (!isDue || !digest.conversationId || digest.retrying) return false;
    const files = profile.format.history?.(digest.conversationId, env).files() ?? [];
    history = { bytes: files.reduce((total, file) => total + sizeOf(file), 0), at: clock.now() };
    if (history.bytes <= before.history.bytes) return false;
    onNews(true);
    return true;
  };

  return () => {
    const sizeBefore = follower.size;
    const hasDrawn = terminal?.poll();
    const hasWritten = follower.poll();
    // A spinner can fill a transcript of plain text, so in a terminal the screen is the judge of that.
    const hasProgressed = terminal && !profile.format.adapter ? hasDrawn === true : hasWritten;
    if (hasOtherProgress() || hasProgressed) run.record.progressed();
    if (hasProgressed || follower.size !== sizeBefore) onNews();

    if (terminal?.dialog) return waitAtDialog(run, terminal.dialog);
    // An agent ends its turn to wait for a background command, and takes another when that ends.
    const awaited =
      digest.background && !digest.result?.problem && !hasReported() ? digest.background : undefined;
    if (digest.result && !awaited) {
      resultAt = Math.max(resultAt ?? clock.now(), (terminal?.typedAt ?? -Infinity) + UPTAKE_MS);
      const patience = terminal?.isWithPerson
        ? Math.min(settings.idleTimeoutMs, settings.timeoutMs)
        : settings.graceMs;
      return clock.now() - resultAt >= patience;
    }
    resultAt = undefined;

    const vitals = {
      ageMs: run.record.stepMs,
      silentMs: run.record.silentMs,
      outputBytes: follower.size + stderrBytes + (terminal?.outputBytes ?? 0),
      digest,
      awaited,
      format: profile.format,
    };
    const cause =
      overdue(vitals, settings) ?? (terminal && profile.driver?.takesBudget ? overspent(run) : undefined);
    if (cause) run.stop.request(cause);
    return false;
  };
}

/** Makes the test of whether a run has reported. It asks the store in the background, so it lags a little. */
function watchForReport({ id, supervision }: LiveRun): () => boolean {
  let hasReported = false;
  let askedAt = -Infinity;
  return () => {
    if (hasReported || supervision.clock.now() - askedAt < REPORT_POLL_MS) return hasReported;
    askedAt = supervision.clock.now();
    supervision
      .read((db) => getRunRow(db, id))
      .then(
        (row) => (hasReported = row.reported_at !== null),
        () => {},
      );
    return false;
  };
}

/** Waiting for a person is no stall, but a worker is not held for ever. */
function waitAtDialog(run: LiveRun, dialog: string): false {
  const { timeoutMs } = run.supervision.settings;
  if (run.record.stepMs > timeoutMs)
    run.stop.request({
      reason: "unattended",
      message: `nobody answered its agent within the run's ${formatDuration(timeoutMs)}: ${dialog}`,
    });
  return false;
}

/** An agent heeds its own limit on the budget only when it is headless. */
function overspent({ allowance = Infinity, record: { facts } }: LiveRun): Outcome | undefined {
  return (facts.usage?.costUsd ?? 0) >= allowance
    ? { reason: "budget", message: "it has used its share of the budget" }
    : undefined;
}
