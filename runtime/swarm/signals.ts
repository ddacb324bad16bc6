/** Something that can be told to end, gently or at once. */
export interface Stoppable {
  finish(why: string): void;
  stop(why: string): void;
}

/** The first Ctrl-C lets runs finish; the second, SIGTERM and SIGHUP stop them. Returns the way to undo this. */
export function obeySignals(target: Stoppable): () => void {
  let interrupts = 0;
  const handlers = {
    SIGINT: () =>
      ++interrupts === 1
        ? target.finish("interrupted (Ctrl-C again stops at once)")
        : target.stop("interrupted"),
    SIGTERM: () => target.stop("it was sent SIGTERM"),
    SIGHUP: () => target.stop("its terminal was closed"),
  };

  for (const [signal, handler] of Object.entries(handlers)) process.on(signal, handler);
  return () => {
    for (const [signal, handler] of Object.entries(handlers)) process.off(signal, handler);
  };
}

/** Stops the target when the signal is aborted, or at once if it has been. */
export function obeyAbort(target: Stoppable, signal: AbortSignal): () => void {
  const stop = (): void => target.stop("it was aborted");
  if (signal.aborted) stop();
  signal.addEventListener("abort", stop);
  return () => signal.removeEventListener("abort", stop);
}
