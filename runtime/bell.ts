/** Wakes one waiting loop. A ring that comes while the loop is busy is kept for its next wait. */
export class Bell {
  #hasRung = false;
  #wake: (() => void) | undefined;

  ring = (): void => {
    this.#hasRung = true;
    this.#wake?.();
  };

  /** Waits for a ring, or for the time to pass. */
  async wait(timeoutMs: number): Promise<void> {
    if (!this.#hasRung) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        timer = setTimeout(resolve, timeoutMs);
      });
      clearTimeout(timer);
    }
    this.#hasRung = false;
    this.#wake = undefined;
  }
}
