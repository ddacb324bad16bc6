import { join } from "node:path";
import { setWaiting } from "../../../core/changes/landing.js";
import { count, oneLine, some } from "../../../core/text/words.js";
import type { InTheWay } from "../../../workers/git/fast-forward.js";
import { changedAt, stampOf } from "../../../workers/git/files.js";
import { covering } from "../../../workers/git/status.js";
import { Setback } from "../../run/setback.js";
import type { Supervision } from "../../supervisor/supervision.js";
import { SET_UP } from "./checker.js";
import { describe, type Member, subjectOf } from "./member.js";
import type { Failure } from "./plan.js";

/** After so many checks that another's commit made worthless, the user is told; and after more, asked. */
const LOST_RACES = { told: 3, most: 10 };

/** A file's times come from a coarser clock. */
const CLOCK_LAG_MS = 20;

/** What holds up changes through no fault of their own: telling of it, and the bound on each kind. */
export class Hindrances {
  readonly #supervision: Supervision;
  readonly #target: string;
  /** Those that the user's files are in the way of, and how to tell that these have changed. */
  readonly #aside = new Map<Member, () => boolean>();
  readonly #lostRaces = new WeakMap<Member, number>();
  readonly #stalled = new WeakSet<Member>();
  readonly #told = new WeakMap<Member, string>();
  #red = { tip: "", sentBack: 0 };

  constructor(supervision: Supervision, target: string) {
    this.#supervision = supervision;
    this.#target = target;
  }

  isAside(member: Member): boolean {
    return this.#aside.has(member);
  }

  forget(member: Member): void {
    this.#aside.delete(member);
  }

  /** Says what some changes wait for, once for each cause. */
  tell(members: readonly Member[], news: string): void {
    describe(members, news);
    const untold = members.filter((member) => this.#told.get(member) !== news);
    if (untold.length === 0) return;

    for (const member of untold) this.#told.set(member, news);
    const message = `${some(untold.map(({ run }) => run.task.id))} ${untold.length > 1 ? "are" : "is"} ${news}`;
    this.#supervision.notice(message, "warning");
    this.#supervision.alert("Work is waiting to land", message, "tx queue");
  }

  /** Returns those of a batch that the user's files are in the way of. They wait until one of these changes. */
  setAside(members: readonly Member[], { checkout, index, files }: InTheWay, triedAt: number): Member[] {
    const isInTheWay = covering(files);
    const blocked = members.filter(({ paths }) => paths.some(isInTheWay) || files.some(covering(paths)));
    const places = files.map((file) => join(checkout, file));
    const stamps = (): string => [index, ...places].map(stampOf).join();
    const before = stamps();
    // One may have been cleared away since git looked, and then would never change again.
    const hasChanged = places.map(changedAt).some((at) => at > triedAt - CLOCK_LAG_MS && at < Date.now() + 1);
    for (const member of blocked) this.#aside.set(member, () => hasChanged || stamps() !== before);
    return blocked;
  }

  /** Returns those that were set aside, and are worth another try. */
  takeUp(): Member[] {
    const due = [...this.#aside].flatMap(([member, hasChanged]) => (hasChanged() ? member : []));
    for (const member of due) this.#aside.delete(member);
    return due;
  }

  /** The target has moved under a change's check. Returns its end, if that has happened too often. */
  loseRace(member: Member): Setback | undefined {
    const times = (this.#lostRaces.get(member) ?? 0) + 1;
    this.#lostRaces.set(member, times);
    if (times === LOST_RACES.told)
      this.tell([member], `being checked again and again, since ${this.#target} keeps moving`);
    if (times < LOST_RACES.most) return undefined;
    return new Setback(
      "land_failed",
      `${this.#target} moved during each of its last ${count(times, "check")}; its work is kept`,
    );
  }

  foundRed(member: Member, tip: string, failure: Failure): void {
    describe([member], `waiting for ${this.#target} to pass ${nameOf(failure)}`);
    if (this.#red.tip === tip) return;
    this.#red = { tip, sentBack: 0 };

    const message = this.#describeRed(failure);
    this.#supervision.notice(
      `${message.split("\n", 1)[0]}; no task is charged, and a change that mends it will land`,
      "warning",
    );
    this.#supervision.alert(`${this.#target} is red`, message, "tx queue");
  }

  /**
   * Mending the target may be what a task is for. So an agent is shown the failure at no cost, as often on
   * one tip as a task could have been tried again. Returns that end, while there is one to give.
   */
  sendBackOnRed(failure: Failure): Setback | undefined {
    if (failure.check === SET_UP || this.#red.sentBack + 1 >= this.#supervision.settings.maxAttempts)
      return undefined;
    this.#red.sentBack++;
    const aside = `It fails on ${this.#target} without this task's work too, and nothing lands until it passes. Mend it if you can.`;
    return new Setback("verify_failed", `${failure.message}\n\n${aside}`, { isFree: true });
  }

  giveUpOnRed(failure: Failure): Setback {
    return new Setback("target_red", this.#describeRed(failure));
  }

  /** Records which changes are held up, so that other swarms do not wait for their turn behind them. */
  async record(members: Iterable<Member>, isStalled: (member: Member) => boolean): Promise<void> {
    const changed = [...members].filter((member) => isStalled(member) !== this.#stalled.has(member));
    if (changed.length === 0) return;

    const [stalled, freed] = [changed.filter(isStalled), changed.filter((member) => !isStalled(member))];
    for (const member of stalled) this.#stalled.add(member);
    for (const member of freed) this.#stalled.delete(member);
    await this.#supervision.write(async (db) => {
      await setWaiting(db, stalled.map(subjectOf), "queued", "submitted");
      await setWaiting(db, freed.map(subjectOf), "submitted", "queued");
    });
  }

  #describeRed({ message }: Failure): string {
    return `${this.#target} is red: with no task's work on it, ${message}`;
  }
}

function nameOf({ check }: Failure): string {
  return check === SET_UP ? check : `\`${oneLine(check, 80)}\``;
}
