import { formatDuration, parseDuration } from "../../core/time.js";
import { parseHostEntry } from "../../workers/sandbox/hosts.js";

/** Where a value was written. Only in code is a bare number a duration. */
export type Source = "flag" | "config" | "environment" | "code";

/** A kind of setting, and how to read one. */
export interface Kind<Value> {
  /** Completes "must be …". */
  expected: string;
  /** Returns nothing for a value that is not of this kind. */
  read(value: unknown, source: Source): Value | undefined;
  show?(value: Value): string;
  /** Its flag may be repeated: with commas between values too, or with each taken whole. */
  repeats?: "many" | "each";
}

export const text: Kind<string> = {
  expected: "some text",
  read: (value) =>
    typeof value === "string" && value.trim() !== "" && !value.includes("\0") ? value : undefined,
};

export const textOrNone: Kind<string> = {
  expected: 'some text, or "" for none',
  read: (value, source) => (typeof value === "string" && value.trim() === "" ? "" : text.read(value, source)),
};

export const flag: Kind<boolean> = {
  expected: "true or false",
  read: (value) => (typeof value === "boolean" ? value : undefined),
};

export const strings: Kind<readonly string[]> = {
  expected: 'a list of strings, such as ["a", "b"]',
  read: (value) =>
    Array.isArray(value) && value.every((item) => typeof item === "string") ? value : undefined,
};

/** A list, or names with commas between. */
export const names: Kind<readonly string[]> = {
  expected: "a name or a list of names",
  repeats: "many",
  read(value, source) {
    const found = strings
      .read([value].flat(), source)
      ?.flatMap((item) => item.split(",").map((name) => name.trim()));
    return found?.every(Boolean) ? found : undefined;
  },
};

/** A comma is part of a glob, as in `*.{js,ts}`. */
export const globs: Kind<readonly string[]> = {
  expected: "a glob or a list of globs",
  repeats: "each",
  read(value, source) {
    const found = strings.read([value].flat(), source);
    return found?.every((glob) => text.read(glob, source)) ? found : undefined;
  },
};

export const paths: Kind<readonly string[]> = { ...globs, expected: "a path or a list of paths" };

export const hosts: Kind<readonly string[]> = {
  expected: "a host or a list of hosts, such as example.com, *.example.com, localhost:5432 or 10.0.0.0/8",
  repeats: "many",
  read(value, source) {
    const found = names.read(value, source);
    return found?.every(parseHostEntry) ? found : undefined;
  },
};

export const variableNames: Kind<readonly string[]> = {
  expected: "the name of a variable or a list of names, such as NPM_TOKEN or AWS_*",
  repeats: "many",
  read(value, source) {
    const found = names.read(value, source);
    return found?.every((name) => /^\w+\*?$/.test(name)) ? found : undefined;
  },
};

export const size: Kind<number> = {
  expected: "a size, such as 500KB, 50MB or 2GB",
  read(value) {
    const [, number, unit = ""] = /^\s*(\d+(?:\.\d+)?)\s*([kmg]?)b?\s*$/i.exec(String(value)) ?? [];
    const bytes = Math.round(Number(number) * 1000 ** ["", "k", "m", "g"].indexOf(unit.toLowerCase()));
    return bytes > 0 && !Array.isArray(value) ? bytes : undefined;
  },
  show: (bytes) => `${bytes / 1e6}MB`,
};

export const amount: Kind<number> = {
  expected: "a number above 0",
  read(value) {
    const number = toNumber(typeof value === "string" ? value.replace(/^\$/, "") : value);
    return number > 0 && Number.isFinite(number) ? number : undefined;
  },
};

export const fraction: Kind<number> = {
  expected: "a number from 0 to 1",
  read: (value) => (toNumber(value) >= 0 && toNumber(value) <= 1 ? toNumber(value) : undefined),
};

export function whole(most?: number, least = 1): Kind<number> {
  return {
    expected: most ? `a whole number from ${least} to ${most}` : "a whole number above 0",
    read(value) {
      const number = toNumber(value);
      return Number.isSafeInteger(number) && number >= least && number <= (most ?? Infinity)
        ? number
        : undefined;
    },
  };
}

export function duration(least = 0): Kind<number> {
  return {
    expected: `a duration${least ? ` of at least ${formatDuration(least)}` : ""}, such as 500ms, 30s, 5m or 2h`,
    read(value, source) {
      const ms =
        source === "code" && typeof value === "number" ? Math.round(value) : parseDuration(String(value));
      return ms !== undefined && ms >= least && ms < 2 ** 31 ? ms : undefined;
    },
    show: formatDuration,
  };
}

/** A duration of which 0 means none. */
export const timeout: Kind<number> = {
  ...duration(),
  read(value, source) {
    const ms = value === Infinity ? 0 : duration().read(value, source);
    return ms === 0 ? Infinity : ms;
  },
};

export function choice<const Value extends string>(values: readonly Value[]): Kind<Value> {
  return {
    expected: `one of ${values.join(", ")}`,
    read: (value) => values.find((known) => known === String(value).trim().toLowerCase()),
  };
}

function toNumber(value: unknown): number {
  if (typeof value === "string") return value.trim() === "" ? Number.NaN : Number(value);
  return typeof value === "number" ? value : Number.NaN;
}
