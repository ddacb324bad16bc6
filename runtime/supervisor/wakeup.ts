/** Wakes one waiting loop. A call that comes while the loop is busy is kept for its next wait. */
export class Wakeup {
  #isDue = false;
  #resume: (() => void) | undefined;

  wake = (): void => {
    this.#isDue = true;
    this.#resume?.();
  };

  /** Waits to be woken, or for the time to pass. */
  async wait(timeoutMs: number): Promise<void> {
    if (!this.#isDue) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((resolve) => {
        this.#resume = resolve;
        timer = setTimeout(resolve, timeoutMs);
      });
      clearTimeout(timer);
    }
    this.#isDue = false;
    this.#resume = undefined;
  }
}
