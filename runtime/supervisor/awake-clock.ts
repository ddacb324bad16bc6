/**
 * Counts only the time in which this process was running. It must be read at every tick: a longer gap
 * is taken for a sleeping laptop or a suspension, which should cost no run its deadline.
 */
export class AwakeClock {
  readonly #longestStep: number;
  #last = performance.now();
  #total = 0;

  constructor(tickMs: number) {
    this.#longestStep = 2 * tickMs;
  }

  now(): number {
    const now = performance.now();
    this.#total += Math.min(now - this.#last, this.#longestStep);
    this.#last = now;
    return this.#total;
  }
}
