import { ruleFor } from "../../core/runs/outcome.js";
import type { RunRow } from "../../core/runs/run.js";
import { EMPTY_LEDGER, type Ledger } from "../../core/usage.js";
import type { Profile } from "../../workers/drivers/profile.js";
import type { LiveRun } from "../run/live-run.js";

export interface Conversation {
  id: string;
  ledger: Ledger;
}

/** The conversation of the task's last run, if this run can and should continue it. */
export function conversationToResume(
  run: LiveRun,
  { profile, place }: { profile: Profile; place: { cwd: string } },
  earlier: RunRow[],
): Conversation | undefined {
  // Runs that launched no agent, or were stopped before it spoke, have nothing to say about it.
  const last = earlier.find(
    (row) => !row.is_review && (row.conversation_id || (row.prompt_path && row.status !== "cancelled")),
  );
  if (!profile.driver || run.assignment.isReview || !last?.conversation_id || !last.reason) return undefined;

  const rule = ruleFor({ reason: last.reason });
  const { attempt, change } = run.assignment;
  const wasReset = attempt < last.attempt || rule.effect === "park" || change?.starts_afresh;
  const isSamePlace =
    last.agent === profile.name && last.cwd === place.cwd && last.host === run.supervision.host;
  if (rule.startAfresh || wasReset || !isSamePlace) return undefined;

  return { id: last.conversation_id, ledger: ledgerOf(last.conversation_id, earlier) };
}

export function ledgerOf(conversationId: string | undefined, earlier: RunRow[]): Ledger {
  const stored = earlier.find((row) => row.conversation_id === conversationId && row.conversation_usage);
  return stored?.conversation_usage ? JSON.parse(stored.conversation_usage) : EMPTY_LEDGER;
}
