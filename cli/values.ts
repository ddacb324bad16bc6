import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { messageOf, ValidationError } from "../core/errors.js";
import { isUrl } from "../core/project/database-url.js";
import { decodeText } from "../core/text/decode.js";
import { HOUR, MINUTE, parseDuration } from "../core/time.js";

// Turns typed text into the values that operations take.

/** Text that is no number is passed on as text, for the operation to refuse in its own words. */
export function number(value: unknown): unknown {
  return typeof value === "string" && /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(value.trim())
    ? Number(value)
    : value;
}

export function numbers(options: Record<string, unknown>, ...keys: string[]): Record<string, unknown> {
  return Object.fromEntries(keys.map((key) => [key, number(options[key])]));
}

/** A duration in some unit, which a bare number is taken to be in. */
export function inUnits(value: unknown, unitMs: number): unknown {
  const ms = typeof value === "string" ? parseDuration(value) : undefined;
  return ms === undefined ? number(value) : ms / unitMs;
}

export function minutes(value: unknown): unknown {
  return inUnits(value, MINUTE);
}

export function hours(value: unknown): unknown {
  return inUnits(value, HOUR);
}

export function duration(value: unknown, flag: string): number | undefined {
  const ms = value === undefined ? undefined : parseDuration(String(value));
  if (value === undefined || ms !== undefined) return ms;
  throw new ValidationError(`${flag} must be a duration, not "${value}"`, "write it as 30s, 5m, 2h or 7d");
}

export function bytes(value: unknown, flag: string): number | undefined {
  if (value === undefined) return undefined;
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?([kmgt]?)(?:i?b)?$/i.exec(String(value)) ?? [];
  if (amount) return Number(amount) * 1024 ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0);
  throw new ValidationError(`${flag} must be a size, not "${value}"`, "write it as 500MB or 2GB");
}

export function json(value: unknown, flag: string): unknown {
  try {
    return typeof value === "string" ? JSON.parse(value) : value;
  } catch (error) {
    throw new ValidationError(
      `${flag} is not valid JSON: ${messageOf(error)}`,
      `write it as '{"key":"value"}'`,
    );
  }
}

/** JSON, or the name of a file that holds it. An empty value clears the field. */
export function jsonOrFile(value: unknown, flag: string): unknown {
  if (value === "") return null;
  if (typeof value !== "string" || /^\s*[{[]/.test(value)) return json(value, flag);

  const file = value.replace(/^@/, "");
  if (!existsSync(file))
    throw new ValidationError(
      `${flag}: there is no file ${file}`,
      "give JSON, or the name of a file that holds it",
    );
  return json(decodeText(readFileSync(file), file), file);
}

/** An empty value clears a field. */
export function clearable(value: unknown): unknown {
  return value === "" ? null : value;
}

/** A path as typed, which starts from here and not from the project's root. A URL is left as it is. */
export function path(value: unknown): unknown {
  return typeof value === "string" && value !== "" && !isUrl(value) ? resolve(value) : value;
}

export const DRY_RUN = ["--dry-run", "only say what would be done"] as const;

export const AGENT_CHOICE = [
  ["--agent <name>", "the profile to ask (default: the swarm's)"],
  ["--exec <command>", "a shell command to ask, which answers on stdout"],
  ["--model <name>", "the model to ask for"],
] as const;
