import { ValidationError } from "../errors.js";
import { clip } from "../text/words.js";
import { DAY, formatDuration, iso, localTime, MINUTE, parseDuration } from "../time.js";

// Reads and words a task's two times.

export const TIME_FIELDS = ["notBefore", "due"] as const;
export type TimeField = (typeof TIME_FIELDS)[number];

const FORMS =
  "write it as 2h, 3d, 22:00, tomorrow, 2026-03-01 or 2026-03-01T22:00, with Z or an offset if not local";
const DAY_AND_TIME =
  /^(today|tomorrow|\d{4}-\d\d-\d\d)?(?:(?:^|[t ])([01]?\d|2[0-3]):([0-5]\d)(:[0-5]\d(?:\.\d+)?)? ?(z|[+-]\d\d:?\d\d)?)?$/;
const AMBIGUITIES: ReadonlyArray<[RegExp, string]> = [
  [/^\d+$/, "it has no unit"],
  [/^\d\d?[/.-]\d\d?([/.-]\d+)?(\s|$)/, "either the day or the month may come first"],
  [/^(next |this )?(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b/, "it does not say which week"],
];
/** Later times have no ISO 8601 form that others read. */
const LATEST = Date.UTC(9999, 11, 30);

/** A field's value as it is stored. Empty text clears it, as null does. */
export function storedTime(
  field: TimeField,
  given: string | null | undefined,
  now: number,
): number | null | undefined {
  if (given === undefined) return undefined;
  return given ? parseTaskTime(field, given, now) : null;
}

/**
 * Reads a duration from now, the next such time of day, or a date with or without a time. With no zone it is
 * local. A whole day counts for the task: it may start as the day begins, and is due as it ends.
 */
export function parseTaskTime(field: TimeField, given: string, now: number): number {
  const text = given.trim().toLowerCase();
  const wait = parseDuration(text.replace(/^(in |\+)/, ""));
  const refusal = (problem: string, hint = FORMS): ValidationError =>
    new ValidationError(`${field} "${clip(given, 60)}" ${problem}`, hint);

  const found = wait === undefined ? instantsOf(text, now, field === "due") : [now + wait];
  if (!found) {
    const [, doubt] = AMBIGUITIES.find(([form]) => form.test(text)) ?? [];
    throw refusal(doubt ? `is ambiguous: ${doubt}` : "is not a time");
  }
  const [time, other] = found;
  if (time === undefined)
    throw refusal("does not occur: the clocks skip it", "give another time, or an offset");
  if (other !== undefined)
    throw refusal(
      "is ambiguous: the clocks go back, so it occurs twice",
      `give ${iso(time)} or ${iso(other)}`,
    );
  if (time < 0 || time > LATEST) throw refusal("is out of range", "give a time from 1970 to 9999");
  return time;
}

/** `2026-03-01 22:00 (in 3h)`, in local time. */
export function describeTime(time: number, now: number): string {
  const gap = time > now ? `in ${formatDuration(time - now)}` : `${formatDuration(now - time)} ago`;
  return `${localTime(iso(time)).slice(0, -3)} (${gap})`;
}

/** Every instant that a day and a time may mean. Undefined for other text. */
function instantsOf(text: string, now: number, isEndOfDay: boolean): number[] | undefined {
  const [whole, day, hours, minutes, seconds = "", zone] = DAY_AND_TIME.exec(text) ?? [];
  const isDate = day !== undefined && /^\d/.test(day);
  if (!whole || (zone && !isDate)) return undefined;

  const [today = "", clockNow = ""] = localTime(iso(now)).split(" ");
  const clock = hours && `${hours.padStart(2, "0")}:${minutes}${seconds}`;
  const isTomorrow = day ? day === "tomorrow" : (clock ?? "") <= clockNow;
  const midnight = isDate ? Date.parse(day) : Date.parse(today) + (isTomorrow ? DAY : 0);
  if (Number.isNaN(midnight)) return undefined;
  const date = new Date(midnight).toISOString().slice(0, 10);
  // The 30th of February would be read as a day in March.
  if (isDate && date !== day) return undefined;

  if (!clock) return [Date.parse(`${date}T${isEndOfDay ? "23:59:59" : "00:00"}`)];
  if (!zone) return localInstants(Date.parse(`${date}T${clock}Z`));
  const time = Date.parse(`${date}T${clock}${zone.toUpperCase().replace(/(\d\d):?(\d\d)/, "$1:$2")}`);
  return Number.isNaN(time) ? undefined : [time];
}

/** When local clocks show a reading, given as if it were UTC: once, but never or twice where they change. */
function localInstants(reading: number): number[] {
  const offsetAt = (time: number): number => new Date(time).getTimezoneOffset() * MINUTE;
  const offsets = new Set([offsetAt(reading - DAY), offsetAt(reading + DAY)]);
  return [...offsets].map((offset) => reading + offset).filter((time) => time - offsetAt(time) === reading);
}
