import { describe, type Member, mayLand, type Verdict, WAITING } from "./member.js";
import * as plans from "./plan.js";

interface Listeners {
  onUpdate(): void;
  onEnd(member: Member): void;
}

/** The changes that are in a queue, and the plan for them. */
export class QueueState {
  readonly #members = new Map<string, Member>();
  readonly #listeners: Listeners;
  #plan: plans.Plan;

  constructor(batch: number, listeners: Listeners) {
    this.#plan = plans.emptyPlan(batch);
    this.#listeners = listeners;
  }

  get plan(): plans.Plan {
    return this.#plan;
  }

  get members(): Member[] {
    return [...this.#members.values()];
  }

  has(id: string): boolean {
    return this.#members.has(id);
  }

  member(id: string): Member {
    return this.#members.get(id) as Member;
  }

  /** Puts a change at the back, for batches of at most some size. */
  enter(member: Member, limit?: number): void {
    this.#members.set(member.id, member);
    describe([member], WAITING);
    this.update(plans.added(plans.removed(this.#plan, member.id), member.id, mayLand(member), limit));
  }

  end(member: Member, verdict: Verdict | Error): void {
    this.#members.delete(member.id);
    this.#listeners.onEnd(member);
    if (verdict instanceof Error || verdict.kind !== "landed")
      this.update(plans.removed(this.#plan, member.id));
    member.end(verdict);
  }

  /** The one way to change the plan. */
  update(plan: plans.Plan): void {
    this.#plan = plan;
    this.#listeners.onUpdate();
  }
}
