import type { Outcome, RunReason } from "../../core/runs/outcome.js";
import type { Settlement } from "../../core/runs/settle.js";
import type { Db } from "../../core/store/store.js";
import { getTasks } from "../../core/tasks/read.js";
import { isClosed } from "../../core/tasks/task.js";
import type { LiveRun } from "../run/live-run.js";
import type { Unfinished } from "../supervisor/events.js";

/** What became of the tasks that a swarm took. */
export class Tally {
  completed = 0;
  #streak: { reason: RunReason; length: number } | undefined;
  readonly #open = new Map<string, Pick<Unfinished, "runId" | "reason" | "message">>();

  /** Counts an ending, and returns how many in a row have had its reason. */
  streakOf({ reason }: Outcome): number {
    this.#streak = { reason, length: reason === this.#streak?.reason ? this.#streak.length + 1 : 1 };
    return this.#streak.length;
  }

  record({ id: runId, task }: LiveRun, { taskStatus, outcome }: Settlement): void {
    this.#open.delete(task.id);
    if (taskStatus === "done") this.completed++;
    else this.#open.set(task.id, { runId, reason: outcome.reason, message: outcome.message });
  }

  /** Those that are still open. Someone else may have finished, cancelled or deleted one since. */
  async unfinished(db: Db): Promise<Unfinished[]> {
    const tasks = await getTasks(db, [...this.#open.keys()]);
    return tasks.flatMap(({ id: taskId, title, status, statusReason }) => {
      const last = this.#open.get(taskId);
      return last && !isClosed(status)
        ? { taskId, title, status, ...last, message: statusReason ?? last.message }
        : [];
    });
  }
}
