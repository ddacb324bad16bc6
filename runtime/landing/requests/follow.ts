import { type Request, requestOf } from "../../../core/changes/change.js";
import {
  listProposed,
  markClosed,
  markMerged,
  markWithdrawn,
  type Proposed,
  sendBack,
  taskIfUnchanged,
} from "../../../core/changes/request.js";
import { messageOf } from "../../../core/errors.js";
import type { Db } from "../../../core/store/store.js";
import type { TaskState } from "../../../core/tasks/task.js";
import { MINUTE, SECOND } from "../../../core/time.js";
import { ForgeError } from "../../../workers/forge/forge.js";
import type { Supervision } from "../../supervisor/supervision.js";
import { feedbackOn } from "./feedback.js";
import { closeForges, forgeOf } from "./forges.js";

/** A request is looked at after a quarter of the time for which it has been quiet, within these. */
const INTERVAL_MS = { least: 2 * SECOND, most: 5 * MINUTE };

/** Follows the project's pull requests, whichever swarm opened them, and moves their tasks. */
export class RequestFollower {
  /** How often it has moved a task. */
  moves = 0;
  readonly #supervision: Supervision;
  #polling: Promise<unknown> = Promise.resolve();
  #looks = new Map<number, { version: string; news?: string; quietSince: number; at: number }>();
  /** Until then, the forge has asked to be left alone. */
  #restUntil = 0;

  constructor(supervision: Supervision) {
    this.#supervision = supervision;
  }

  /** Looks at those that are due. The forge's failures are only warned of. */
  poll(): Promise<void> {
    const polling = this.#polling.then(() => this.#pollNow());
    this.#polling = polling.catch(() => {});
    return polling;
  }

  close(): void {
    this.#restUntil = Infinity;
    closeForges(this.#supervision);
  }

  async #pollNow(): Promise<void> {
    const supervision = this.#supervision;
    const changes = await supervision.read(listProposed);
    this.#looks = new Map([...this.#looks].filter(([id]) => changes.some((change) => change.id === id)));

    for (const change of changes) {
      const now = Date.now();
      const version = `${change.updated_at} ${change.given_up} ${change.request}`;
      const last = this.#looks.get(change.id);
      const look = last?.version === version ? last : { version, quietSince: now, at: 0 };
      const interval = Math.min(INTERVAL_MS.most, Math.max(INTERVAL_MS.least, (now - look.quietSince) / 4));
      if (now < this.#restUntil || now - look.at < interval || supervision.isHurried) continue;

      this.#looks.set(change.id, Object.assign(look, { at: now }));
      try {
        const news = await this.#look(change, requestOf(change) as Request);
        if (news !== look.news) Object.assign(look, { news, quietSince: now });
      } catch (error) {
        if (this.#restUntil === Infinity) return;
        if (error instanceof ForgeError && error.isPassing) this.#restUntil = error.retryAt ?? now + interval;
        supervision.warnOnce(`pull requests cannot be followed just now: ${messageOf(error)}`, "requests");
      }
    }
  }

  /** Returns something that differs when the request does. */
  async #look(change: Proposed, request: Request): Promise<string | undefined> {
    const supervision = this.#supervision;
    const { settings } = supervision;
    if (change.given_up) return void (await this.#withdraw(change, request));
    if (request.number === undefined) return undefined;
    const news = await (await forgeOf(supervision, change.remote)).readRequest(request.number);

    const move = async (what: string, step: (db: Db, task: TaskState) => Promise<void>): Promise<boolean> => {
      const hasMoved = await supervision.write(async (db) => {
        const task = await taskIfUnchanged(db, change);
        if (task) await step(db, task);
        return task !== undefined;
      });
      if (!hasMoved) return false;
      this.moves++;
      supervision.notice(`${change.task_id}: ${what}`);
      return true;
    };

    if (news.state === "merged") {
      const { keepLaterWork, clearMerged } = await import("./merged.js");
      await keepLaterWork(supervision, change, request);
      if (
        await move(`${request.url} was merged`, (db, task) =>
          markMerged(db, task, change, news.mergeCommit ?? null, settings),
        )
      )
        await clearMerged(supervision, change, request);
    } else if (news.state === "closed") {
      await move(`${request.url} was closed without being merged`, (db, task) =>
        markClosed(db, task, change, settings),
      );
    } else if (change.state === "review" && !request.heard.includes(`head ${news.head}`)) {
      const feedback = feedbackOn(news, request.heard, change.target ?? "");
      if (feedback)
        await move(feedback.outcome.message, (db, task) => sendBack(db, task, change, feedback, settings));
    }
    return JSON.stringify(news);
  }

  /** Closes the request of a task that was cancelled or deleted. */
  async #withdraw(change: Proposed, request: Request): Promise<void> {
    const supervision = this.#supervision;
    const forge = await forgeOf(supervision, change.remote);
    // Its run may have been stopped between opening it and recording that.
    const { number, url } = (request.number ? request : await forge.findRequest(request.branch)) ?? {};
    const state = number && (await forge.readRequest(number)).state;

    if (number && state === "open") {
      await forge.closeRequest(
        number,
        `Closed by tx, since the task ${change.task_id} was ${change.given_up}.`,
      );
      supervision.notice(`${change.task_id} was ${change.given_up}, so ${url} has been closed`);
    }
    await supervision.write((db) => markWithdrawn(db, change, state === "merged"));
  }
}
