import { TxError } from "../../core/errors.js";
import type { Outcome } from "../../core/runs/outcome.js";
import type { Settlement } from "../../core/runs/settle.js";

/** How often in a row a provider may fail to answer at all before a draining swarm gives up on it. */
const MAX_SILENT_OUTAGES = 3;

/** How many runs in a row must meet a fault that comes and goes, before it is taken to have stayed. */
const MAX_IN_A_ROW = 3;
const MENDED = "mend that, then start again; no attempt was spent";

/** The error that ends the swarm, if every further run would end the same way as the last few have. */
export function fatalOutcome(
  agent: string,
  { reason, message, outage }: Outcome,
  inARow: number,
): TxError | undefined {
  const ifLasting = (error: TxError): TxError | undefined => (inARow >= MAX_IN_A_ROW ? error : undefined);
  const stop = (what: string, hint: string): TxError =>
    new TxError(
      "agent_unavailable",
      `${agent} ${what}: ${message}`,
      `${hint}, then start again; no attempt was spent`,
    );

  switch (outage ? undefined : reason) {
    case "auth_failed":
      return stop("cannot log in", `log in to ${agent} or correct its API key`);
    case "billing":
      return stop("has run out of credit", "top up the account");
    case "model_unavailable":
      return stop("cannot find its model", "check --model and the provider's address");
    case "agent_missing":
      return ifLasting(stop("cannot be started", "install it"));
    case "setup_failed":
      return ifLasting(new TxError("setup_failed", `a worktree could not be set up: ${message}`, MENDED));
    case "commit_blocked":
      return ifLasting(new TxError("git_error", `finished work cannot be committed: ${message}`, MENDED));
    case "target_red":
      return new TxError("target_red", message, `${MENDED}, and the finished work is kept`);
    default:
      return undefined;
  }
}

/** A swarm that is meant to finish cannot wait for ever on a provider that never answers. */
export function fatalOutage(agent: string, { outcome, pause }: Settlement): TxError | undefined {
  if ((pause?.strikes ?? 0) < MAX_SILENT_OUTAGES) return undefined;
  const stop = (what: string, hint: string): TxError =>
    new TxError("agent_unavailable", `${agent} ${what}: ${outcome.message}`, hint);

  if (outcome.reason === "stalled")
    return stop(
      "gets no answer from its provider",
      "check the network, then start again; no attempt was spent",
    );
  return outcome.outage?.sharedWith && stop("fails before it has begun any task", MENDED);
}
