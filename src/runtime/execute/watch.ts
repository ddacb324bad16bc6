import { sizeOf } from "../../transcripts/files.js";
import type { Follower } from "../../transcripts/follower.js";
import { historySize } from "../../transcripts/history.js";
import { mustReport, type Profile } from "../../workers/agents/profile.js";
import type { Environment } from "../../workers/environment.js";
import { overdue } from "../deadlines.js";
import type { LiveRun } from "../live-run.js";

export interface Watched {
  follower: Follower;
  profile: Profile;
  stderr: string;
  env: Environment;
  /** Called when the transcript has grown. */
  onNews(): void;
}

/**
 * Makes the function that looks at a working agent on each tick, and stops its run when it is overdue.
 * That function returns true once the agent has given its final result and outstayed the grace period.
 */
export function watchAgent(run: LiveRun, { follower, profile, stderr, env, onNews }: Watched): () => boolean {
  const { clock, settings } = run.supervision;
  const { digest } = follower;
  const historyInterval = Math.min(settings.idleTimeoutMs, settings.toolTimeoutMs, 60_000) / 4;

  let stderrBytes = sizeOf(stderr);
  let history = { bytes: 0, at: clock.now() };
  let resultAt: number | undefined;
  run.progressed();

  /** Signs of life besides the transcript. While an agent retries, these only record its retries. */
  const hasOtherProgress = (): boolean => {
    const before = { stderrBytes, history };
    stderrBytes = sizeOf(stderr);
    if (!mustReport(profile)) return stderrBytes > before.stderrBytes;

    const isDue = Math.min(run.silentMs, clock.now() - history.at) >= historyInterval;
    if (!isDue || !digest.conversationId || digest.retrying) return false;
    history = { bytes: historySize(profile.format, digest.conversationId, env), at: clock.now() };
    return history.bytes > before.history.bytes;
  };

  return () => {
    const sizeBefore = follower.size;
    const hasProgressed = follower.poll();
    if (hasOtherProgress() || hasProgressed) run.progressed();
    if (hasProgressed || follower.size !== sizeBefore) onNews();

    if (digest.result) {
      resultAt ??= clock.now();
      return clock.now() - resultAt >= settings.graceMs;
    }
    resultAt = undefined;

    const vitals = {
      ageMs: run.stepMs,
      silentMs: run.silentMs,
      outputBytes: follower.size + stderrBytes,
      digest,
    };
    const cause = overdue(vitals, settings);
    if (cause) run.stop(cause);
    return false;
  };
}
