export const RUN_STATUSES = ["running", "completed", "failed", "timeout", "cancelled"] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

interface Rule {
  status: Exclude<RunStatus, "running">;
  /**
   * What becomes of the task: done, sent to review, an attempt spent, returned at no cost, or left for a
   * person. `redo` returns it too, but as after an attempt, its finished work goes back to its agent.
   */
  effect: "complete" | "review" | "spend" | "return" | "redo" | "park";
  /** It is not tried again at once, though it spends no attempt. */
  isDelayed?: true;
  /** The next run should not continue this one's conversation. */
  startAfresh?: true;
  /** The agent may have ended its run itself, and is left the grace period to finish its turn. */
  isOwnChoice?: true;
}

/** Every way that a run can end. The task pays only for its own failures. */
const RULES = {
  succeeded: { status: "completed", effect: "complete", startAfresh: true },
  review: { status: "completed", effect: "review" },
  proposed: { status: "completed", effect: "review" },
  submitted: { status: "completed", effect: "return" },
  rejected: { status: "completed", effect: "redo" },
  held: { status: "completed", effect: "review" },

  failed: { status: "failed", effect: "spend" },
  exit: { status: "failed", effect: "spend" },
  agent_error: { status: "failed", effect: "spend" },
  unreported: { status: "failed", effect: "spend", startAfresh: true },
  looping: { status: "failed", effect: "spend", startAfresh: true },
  output_limit: { status: "failed", effect: "spend", startAfresh: true },
  memory_limit: { status: "failed", effect: "spend" },
  prompt_too_long: { status: "failed", effect: "spend", startAfresh: true },
  verify_failed: { status: "failed", effect: "spend" },
  invalid_result: { status: "failed", effect: "spend" },
  commit_failed: { status: "failed", effect: "spend" },
  inspection_failed: { status: "failed", effect: "spend" },
  conflict: { status: "failed", effect: "spend" },
  stalled: { status: "timeout", effect: "spend" },
  tool_timeout: { status: "timeout", effect: "spend" },
  timeout: { status: "timeout", effect: "spend" },

  rate_limited: { status: "failed", effect: "return" },
  overloaded: { status: "failed", effect: "return" },
  auth_failed: { status: "failed", effect: "return" },
  billing: { status: "failed", effect: "return" },
  model_unavailable: { status: "failed", effect: "return" },
  setup_failed: { status: "failed", effect: "return" },
  commit_blocked: { status: "failed", effect: "return", isDelayed: true },
  agent_missing: { status: "failed", effect: "return" },
  target_red: { status: "failed", effect: "return" },
  blocked: { status: "cancelled", effect: "redo" },
  disk_full: { status: "failed", effect: "return" },
  budget: { status: "cancelled", effect: "return" },
  asked: { status: "cancelled", effect: "return", isOwnChoice: true },
  handed_off: { status: "cancelled", effect: "return", isOwnChoice: true },
  stopped: { status: "cancelled", effect: "return" },
  claim_lost: { status: "cancelled", effect: "return" },
  disconnected: { status: "cancelled", effect: "return" },
  orphaned: { status: "cancelled", effect: "return" },

  agent_unavailable: { status: "failed", effect: "park" },
  unattended: { status: "timeout", effect: "park" },
  land_failed: { status: "failed", effect: "park" },
  folder_broken: { status: "failed", effect: "park" },
  internal_error: { status: "failed", effect: "park" },
  cancelled: { status: "cancelled", effect: "park" },
} as const satisfies Record<string, Rule>;

/** Why a run ended, in more detail than its status. */
export type RunReason = keyof typeof RULES;

export interface Outcome {
  reason: RunReason;
  /** The cause in a sentence, with any detail on further lines. */
  message: string;
  /** The provider is at fault: its agent is paused, until the time given if one is known. */
  outage?: {
    resumeAt?: number;
    /** Earlier runs that met the same fault, and were charged before it was known to be one. */
    sharedWith?: readonly string[];
  };
  /** The task is not to blame for a failure that would otherwise spend an attempt. */
  isFree?: boolean;
  /** Its work is on the target branch, which no later request to stop can undo. */
  hasLanded?: boolean;
}

export function ruleFor(outcome: Pick<Outcome, "reason" | "outage" | "isFree">): Rule {
  const rule: Rule = RULES[outcome.reason];
  if (outcome.isFree) return { ...rule, effect: "redo" };
  return outcome.outage ? { ...rule, effect: "return" } : rule;
}
