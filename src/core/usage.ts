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
