import { ValidationError } from "./errors.js";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY };

const spelt = new Map<number, string>();

/** A stored time as ISO 8601 in UTC. */
export function iso(time: number): string;
export function iso(time: number | null): string | null;
export function iso(time: number | null): string | null {
  if (time === null) return null;
  // Formatting a date is slow, and times that are formatted together mostly share their second.
  const second = Math.floor(time / SECOND);
  if (!spelt.has(second)) {
    if (spelt.size > 100) spelt.clear();
    spelt.set(second, new Date(time).toISOString().slice(0, -4));
  }
  return `${spelt.get(second)}${String(Math.floor(time - second * SECOND)).padStart(3, "0")}Z`;
}

/** A time in ISO 8601 as the local date and time: `2026-03-01 22:00:05`. */
export function localTime(time: string): string {
  const date = new Date(time);
  return iso(date.getTime() - date.getTimezoneOffset() * MINUTE)
    .slice(0, 19)
    .replace("T", " ");
}

/** Reads `500ms`, `30s`, `5m`, `2h`, `7d` or `1h30m` as milliseconds. Only zero needs no unit. */
export function parseDuration(text: string): number | undefined {
  const compact = text.toLowerCase().replaceAll(" ", "");
  if (compact === "0") return 0;
  if (!/^(\d+(\.\d+)?(ms|s|m|h|d))+$/.test(compact)) return undefined;

  let total = 0;
  for (const [, amount, unit = ""] of compact.matchAll(/([\d.]+)([a-z]+)/g)) {
    total += Number(amount) * (UNITS[unit] ?? 0);
  }
  return Math.round(total);
}

/** Reads a time that has passed: how long ago, a time of day, `yesterday`, or a date. With no zone it is local. */
export function parseTime(given: string, now: number): number {
  const text = given.trim().toLowerCase();
  const ago = parseDuration(text.replace(/ ago$/, ""));
  if (ago !== undefined) return now - ago;

  const [, hours, minutes] = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(text) ?? [];
  const day = new Date(now);
  if (hours || text === "today" || text === "yesterday") {
    day.setHours(Number(hours ?? 0), Number(minutes ?? 0), 0, 0);
    return day.setDate(day.getDate() - Number(text === "yesterday" || day.getTime() > now));
  }

  const [, date = "", time = "00:00"] = /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:.*))?$/.exec(text) ?? [];
  const parsed = Date.parse(`${date}T${time.toUpperCase()}`);
  // The 30th of February would be read as a day in March.
  if (!Number.isNaN(parsed) && new Date(date).toISOString().startsWith(date)) return parsed;
  throw new ValidationError(
    `"${given}" is not a time`,
    "write it as 12h, 22:00, yesterday or 2026-03-01T22:00",
  );
}

/** A duration to about two significant figures: `340ms`, `4.2s`, `5m 3s`, `2h`. */
export function formatDuration(ms: number): string {
  if (ms < SECOND) return `${Math.max(0, Math.round(ms))}ms`;
  if (ms < 10 * SECOND) return `${Number((ms / SECOND).toFixed(1))}s`;

  const pair = (total: number, size: number, large: string, small: string): string =>
    `${Math.floor(total / size)}${large}${total % size ? ` ${total % size}${small}` : ""}`;
  const seconds = Math.round(ms / SECOND);
  const minutes = Math.round(ms / MINUTE);
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return pair(seconds, 60, "m", "s");
  if (minutes < 24 * 60) return pair(minutes, 60, "h", "m");
  return pair(Math.round(ms / HOUR), 24, "d", "h");
}

/** A delay that doubles with each failure, up to a ceiling, plus up to a quarter to spread the retries. */
export function backoff(base: number, failures: number, ceiling: number): number {
  const delay = Math.min(base * 2 ** Math.min(failures - 1, 30), Math.max(base, ceiling));
  return Math.round(delay * (1 + Math.random() / 4));
}
