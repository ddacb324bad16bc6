import type { TxError } from "../../core/errors.js";
import { retireSupervisor } from "../../core/swarms/supervisors.js";
import { countByStatus } from "../../core/tasks/list.js";
import type { SwarmNews } from "../supervisor/events.js";
import type { Supervision } from "../supervisor/supervision.js";
import type { Budget } from "./budget.js";
import type { Tally } from "./tally.js";

export type SwarmSummary = Extract<SwarmNews, { type: "swarm.ended" }>;

/** How a swarm came to its end. */
interface Departure {
  message: string;
  error: TxError | undefined;
  budget: Budget;
  tally: Tally;
  durationMs: number;
  /** It only landed a task for a person, who is watching and needs no alert. */
  isApproval: boolean;
}

/** Records that a swarm has ended, and tells its listeners and the notify command. Throws its error, if any. */
export async function retire(supervision: Supervision, departure: Departure): Promise<SwarmSummary> {
  const { message, error, budget, tally, durationMs, isApproval } = departure;
  const cause = error ? `${error.message}\n${error.hint}` : budget.exhausted;
  const isEarly = Boolean(cause) && !isApproval;
  if (cause && isEarly) supervision.alert("The swarm has stopped", cause, "tx report");

  const { unfinished, tasks } = await supervision
    .write(async (db) => {
      await retireSupervisor(db, supervision.id, "stopped", error?.message ?? message, isEarly);
      return { unfinished: await tally.unfinished(db), tasks: await countByStatus(db) };
    })
    .catch((thrown: unknown) => Promise.reject(error ?? thrown));

  const summary: SwarmSummary = {
    type: "swarm.ended",
    message,
    error: error?.toJSON() ?? null,
    completed: tally.completed,
    failed: unfinished.filter(({ status, reason }) => status === "needs_review" && reason !== "asked").length,
    unfinished,
    tasks,
    runs: budget.launched,
    durationMs: Math.round(durationMs),
    usage: budget.usage,
  };
  if (!cause && !isApproval)
    supervision.alert(
      "The swarm has ended",
      `${summary.completed} done, ${summary.failed} failed; ${message}`,
      "tx report",
    );
  supervision.emit(summary);
  if (error) throw error;
  return summary;
}
