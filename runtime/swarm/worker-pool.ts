import { newId } from "../../core/ids.js";
import type { Slot } from "../../core/swarms/workers.js";

/** A swarm's workers, and which of them are busy. */
export class WorkerPool {
  readonly #name: string;
  readonly #slots: Slot[] = [];
  readonly #busy = new Set<string>();

  constructor(name: string) {
    this.#name = name;
  }

  /** The workers that a swarm of this size lacks. Register them, then `add` them. */
  missing(size: number): Slot[] {
    return Array.from({ length: Math.max(0, size - this.#slots.length) }, (_, index) => {
      const slot = this.#slots.length + index + 1;
      return { id: newId("worker"), slot, name: size === 1 ? this.#name : `${this.#name}-${slot}` };
    });
  }

  add(slots: readonly Slot[]): void {
    this.#slots.push(...slots);
  }

  /** The ids of those that may start a run. After scaling down, busy ones above the size still count. */
  idle(size: number): string[] {
    const free = this.#slots.slice(0, size).filter(({ id }) => !this.#busy.has(id));
    return free.slice(0, Math.max(0, size - this.#busy.size)).map(({ id }) => id);
  }

  /** Marks a worker busy, and returns its name. */
  occupy(id: string): string {
    this.#busy.add(id);
    return this.#slots.find((slot) => slot.id === id)?.name ?? id;
  }

  release(id: string): void {
    this.#busy.delete(id);
  }
}
