import { expect, test } from "vitest";
import { shareOf, UNKNOWN_USAGE } from "../../core/usage.js";

const tokens = (inputTokens) => ({ ...UNKNOWN_USAGE, inputTokens });

test.each([
  ["none", 200],
  ["some", 400],
  ["all", 500],
])(
  "a resumed run is charged only its own tokens, when its agent's total has %s of the interrupted run's",
  (_, total) => {
    const ledger = { reported: UNKNOWN_USAGE, unreported: tokens(300) };
    expect(shareOf(ledger, tokens(total), tokens(200)).usage.inputTokens).toBe(200);
  },
);
