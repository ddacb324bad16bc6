/** What a run used. Null is unknown, which is not the same as none. */
export interface Usage {
  /** Input tokens that were not read from the provider's cache. */
  inputTokens: number | null;
  outputTokens: number | null;
  cachedTokens: number | null;
  costUsd: number | null;
}

export const UNKNOWN_USAGE: Usage = {
  inputTokens: null,
  outputTokens: null,
  cachedTokens: null,
  costUsd: null,
};

/** Combines two usages field by field. */
export function combineUsage(
  left: Usage,
  right: Usage,
  combine: (left: number | null, right: number | null) => number | null,
): Usage {
  const costUsd = combine(left.costUsd, right.costUsd);
  return {
    inputTokens: combine(left.inputTokens, right.inputTokens),
    outputTokens: combine(left.outputTokens, right.outputTokens),
    cachedTokens: combine(left.cachedTokens, right.cachedTokens),
    // Rounded, so that sums and differences do not show the noise of floating point.
    costUsd: costUsd === null ? null : Math.round(costUsd * 1e9) / 1e9,
  };
}

/** The sum of what is known. */
export function addUsage(left: Usage, right: Usage): Usage {
  return combineUsage(left, right, (a, b) => (a === null && b === null ? null : (a ?? 0) + (b ?? 0)));
}

export function totalTokens(usage: Usage): number {
  return (usage.inputTokens ?? 0) + (usage.outputTokens ?? 0) + (usage.cachedTokens ?? 0);
}

export function formatCost(costUsd: number | null): string {
  if (costUsd === null) return "unknown";
  return `$${costUsd.toFixed(costUsd > 0 && costUsd < 0.01 ? 4 : 2)}`;
}

export function tokenCount(amount: number | null): string {
  if (amount === null) return "unknown";
  if (amount < 10_000) return String(amount);
  return amount < 1e6 ? `${Math.round(amount / 1e3)}k` : `${(amount / 1e6).toFixed(1)}M`;
}

/** `12k tokens, $0.31`, or nothing when nothing is known. */
export function usageText(usage: Usage): string {
  const tokens = totalTokens(usage);
  if (tokens === 0) return usage.costUsd ? formatCost(usage.costUsd) : "";
  return `${tokenCount(tokens)} tokens, ${usage.costUsd === null ? "cost unknown" : formatCost(usage.costUsd)}`;
}

/** What a conversation has been charged with, over all its runs. */
export interface Ledger {
  /** The totals that its agent last reported. */
  reported: Usage;
  /** Replies counted since then, in runs that ended before the agent could report. */
  unreported: Usage;
  /** What its subagents have used, where the totals leave that out. */
  delegated?: Usage;
}

export const EMPTY_LEDGER: Ledger = { reported: UNKNOWN_USAGE, unreported: UNKNOWN_USAGE };

/**
 * Works out one run's share. Agents report totals for the whole conversation, and only at the end of a
 * turn; until then there are just the replies that were counted.
 */
export function shareOf(
  before: Ledger,
  totals: Usage,
  counted: Usage,
  delegated = before.delegated,
): { usage: Usage; ledger: Ledger } {
  const less = (left: Usage, right: Usage): Usage =>
    combineUsage(left, right, (now, then) =>
      now !== null && then !== null && then <= now ? now - then : now,
    );
  const orElse = (left: Usage, right: Usage): Usage =>
    combineUsage(left, right, (first, second) => first ?? second);

  // Totals may take in an interrupted run after SIGTERM, up to its last moments, but not after SIGKILL.
  const grown = less(totals, before.reported);
  const beyondThisRun = Math.max(0, (grown.inputTokens ?? 0) - (counted.inputTokens ?? 0));
  const takenIn = before.unreported.inputTokens
    ? Math.min(1, beyondThisRun / before.unreported.inputTokens)
    : 1;
  const share = less(
    grown,
    combineUsage(before.unreported, UNKNOWN_USAGE, (amount) => amount && Math.round(amount * takenIn)),
  );

  const bothRuns = addUsage(before.unreported, counted);
  const unreported = totals.inputTokens === null ? bothRuns : UNKNOWN_USAGE;
  const bySubagents = less(delegated ?? UNKNOWN_USAGE, before.delegated ?? UNKNOWN_USAGE);
  return {
    usage: addUsage(orElse(share, counted), bySubagents),
    ledger: { reported: orElse(totals, before.reported), unreported, delegated },
  };
}
