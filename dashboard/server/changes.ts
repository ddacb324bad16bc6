import { headers } from "./call.js";

const RETRY_MS = 1500;

/** Fires `change` when anything in the project may have changed, and `connection` when `isConnected` has. */
export const changes = Object.assign(new EventTarget(), { isConnected: true });

export function announceChange(): void {
  changes.dispatchEvent(new Event("change"));
}

/**
 * Listens to the event stream while the page is in view, since a browser allows a server few connections. Not
 * with EventSource, which cannot send a token. What an event says is not needed: each view reads afresh.
 */
export async function listen(): Promise<never> {
  for (;;) {
    while (document.hidden)
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    const hidden = new AbortController();
    document.addEventListener("visibilitychange", () => hidden.abort(), { signal: hidden.signal });

    await readStream(hidden.signal).catch(() => {});
    if (hidden.signal.aborted) continue;
    hidden.abort();
    setConnected(false);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function readStream(signal: AbortSignal): Promise<void> {
  const response = await fetch("/api/events", { headers: headers(), signal });
  const reader = response.ok ? response.body?.getReader() : undefined;
  if (reader) setConnected(true);
  while (reader && !(await reader.read()).done) announceChange();
}

function setConnected(isConnected: boolean): void {
  changes.isConnected = isConnected;
  changes.dispatchEvent(new Event("connection"));
}
