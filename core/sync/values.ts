import { TASK_STATUSES, type TaskStatus } from "../tasks/task.js";
import { type Fields, isFields } from "../text/json.js";
import { clip } from "../text/words.js";
import { iso } from "../time.js";

// Readers for the values in imported files. Each returns the value, or throws what is wrong with it.

/** What is wrong with one line or record. Whoever catches it knows where that is. */
export class Flaw extends Error {}

export type Reader<Value = unknown> = (value: unknown, name: string) => Value;

function flaw(name: string, expected: string, value: unknown): Flaw {
  return new Flaw(
    value === undefined
      ? `${name} is missing`
      : `${name} must be ${expected}, not ${clip(JSON.stringify(value), 60)}`,
  );
}

export const text: Reader<string> = (value, name) => {
  if (typeof value === "string") return value;
  throw flaw(name, "text", value);
};

export const filledText: Reader<string> = (value, name) => {
  if (text(value, name).trim() === "") throw new Flaw(`${name} is empty`);
  return value as string;
};

export const title: Reader<string> = (value, name) => {
  if (filledText(value, name).length > 10_000) throw new Flaw(`${name} is longer than 10000 characters`);
  return (value as string).trim();
};

export const identifier: Reader<string> = (value, name) => {
  const id = typeof value === "number" ? String(value) : text(value, name).trim();
  if (id !== "" && id.length <= 200 && !/\p{Cc}/u.test(id)) return id;
  throw flaw(name, "a name of 1 to 200 characters on one line", value);
};

export const number: Reader<number> = (value, name) => {
  const found = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  if (typeof found === "number" && Number.isFinite(found)) return found;
  throw flaw(name, "a number", value);
};

export const whole: Reader<number> = (value, name) => {
  if (Number.isSafeInteger(number(value, name))) return Number(value);
  throw flaw(name, "a whole number", value);
};

export const object: Reader<Fields> = (value, name) => {
  if (isFields(value)) return value;
  throw flaw(name, "an object", value);
};

export const list: Reader<unknown[]> = (value, name) => {
  if (Array.isArray(value)) return value;
  throw flaw(name, "a list", value);
};

export function orNull<Value>(read: Reader<Value>): Reader<Value | null> {
  return (value, name) => (value === null || value === undefined || value === "" ? null : read(value, name));
}

export function accepts(read: Reader, value: unknown): boolean {
  try {
    read(value, "it");
    return true;
  } catch (error) {
    if (error instanceof Flaw) return false;
    throw error;
  }
}

export function oneOf<const Value extends string>(
  values: readonly Value[],
  synonyms: Record<string, Value> = {},
): Reader<Value> {
  return (value, name) => {
    const word = text(value, name).trim().toLowerCase().replace(/[ -]/g, "_");
    const found = Object.hasOwn(synonyms, word) ? synonyms[word] : values.find((known) => known === word);
    if (found) return found;
    throw flaw(name, `one of ${values.join(", ")}`, value);
  };
}

export const status: Reader<TaskStatus> = oneOf(TASK_STATUSES, {
  human_needs_to_review: "needs_review",
  open: "backlog",
  todo: "backlog",
  to_do: "backlog",
  in_progress: "active",
  closed: "done",
  completed: "done",
  canceled: "cancelled",
  "won't_do": "cancelled",
  "won’t_do": "cancelled",
  wont_do: "cancelled",
  "won't_fix": "cancelled",
  wontfix: "cancelled",
});

const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i;

/** Milliseconds since 1970. A time with no zone is refused, since each machine would read it differently. */
export const time: Reader<number> = (value, name) => {
  const [, date, clock = "", zone] = (typeof value === "string" && ISO_TIME.exec(value.trim())) || [];
  if (date && !zone)
    throw new Flaw(`${name} ${JSON.stringify(value)} has no time zone; add Z for UTC, or an offset`);

  const offset = zone
    ?.replace(/^(z|utc)$/i, "Z")
    .replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours, minutes = "00") => `${hours}:${minutes}`);
  const found = Date.parse(`${date}T${clock.replace(",", ".")}${offset}`);
  if (date && found >= 0) return found;
  throw flaw(name, "a time such as 2025-01-28T10:00:00Z", value);
};

export const isoTime: Reader<string> = (value, name) => iso(time(value, name));

/** Makes a function that gives a record's keys the spelling that is known, in whatever case they come. */
export function speller(known: readonly string[]): (record: Fields) => Fields {
  const plain = (key: string): string => key.toLowerCase().replace(/[\s_-]/g, "");
  const spellings = new Map(known.map((key) => [plain(key), key]));
  const exact = new Set(known);

  return (record) => {
    if (Object.keys(record).every((key) => exact.has(key))) return record;
    const spelt = (key: string): string => {
      const usual = spellings.get(plain(key));
      return usual && !Object.hasOwn(record, usual) ? usual : key;
    };
    return Object.fromEntries(Object.entries(record).map(([key, value]) => [spelt(key), value]));
  };
}
