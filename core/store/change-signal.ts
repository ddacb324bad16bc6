/** Tells listeners of commits. Other processes' are looked for only while somebody is listening. */
export abstract class ChangeSignal {
  readonly #listeners = new Set<() => void>();

  watch(listener: () => void): () => void {
    if (this.#listeners.size === 0) void this.listen();
    this.#listeners.add(listener);
    return () => {
      if (this.#listeners.delete(listener) && this.#listeners.size === 0) this.close();
    };
  }

  announce(): void {
    for (const listener of this.#listeners) listener();
  }

  abstract close(): void;

  protected abstract listen(): void | Promise<void>;
}
