import { TxError } from "../../core/errors.js";
import type { Outcome } from "../../core/runs/outcome.js";
import type { Settlement } from "../../core/runs/settle.js";

/** How often in a row a provider may fail to answer at all before a draining swarm gives up on it. */
const MAX_SILENT_OUTAGES = 3;

/** The error that ends the swarm, if every further run would end the same way. */
export function fatalOutcome(agent: string, { reason, message }: Outcome): TxError | undefined {
  const stop = (what: string, hint: string): TxError =>
    new TxError(
      "agent_unavailable",
      `${agent} ${what}: ${message}`,
      `${hint}, then start again; no attempt was spent`,
    );

  switch (reason) {
    case "auth_failed":
      return stop("cannot log in", `log in to ${agent} or correct its API key`);
    case "billing":
      return stop("has run out of credit", "top up the account");
    case "model_unavailable":
      return stop("cannot find its model", "check --model and the provider's address");
    case "setup_failed":
      return new TxError(
        "setup_failed",
        `a worktree could not be set up: ${message}`,
        "mend that, then start again; no attempt was spent",
      );
    default:
      return undefined;
  }
}

/** A swarm that is meant to finish cannot wait for ever on a provider that never answers. */
export function fatalOutage(agent: string, { outcome, pause }: Settlement): TxError | undefined {
  if (outcome.reason !== "stalled" || (pause?.strikes ?? 0) < MAX_SILENT_OUTAGES) return undefined;
  return new TxError(
    "agent_unavailable",
    `${agent} gets no answer from its provider: ${outcome.message}`,
    "check the network, then start again; no attempt was spent",
  );
}
