import * as z from "zod/mini";
import { nestsTooDeeply } from "../core/text/json.js";
import { stringify, TOO_DEEP } from "../transcripts/fields.js";

// The kinds of input that operations share. A message completes a sentence that starts with the field's name.

const MAX_TEXT = 2_000_000;
const MAX_METADATA = 1_000_000;
const LIMITS = "of at most 1 MB and 64 levels";

export function described<Schema extends z.ZodMiniType>(schema: Schema, description: string): Schema {
  z.globalRegistry.add(schema, { description });
  return schema;
}

export function optional<Schema extends z.ZodMiniType>(
  schema: Schema,
  description: string,
): z.ZodMiniOptional<Schema> {
  return described(z.optional(schema), description);
}

export function text(most = MAX_TEXT): z.ZodMiniString<string> {
  return z
    .string("must be text")
    .check(z.refine((value) => value.length <= most, `must be at most ${most} characters`));
}

/** Text that is not blank, trimmed. */
export function filledText(most = MAX_TEXT): z.ZodMiniString<string> {
  return text(most).check(z.trim(), notEmpty());
}

export function notEmpty(): z.core.$ZodCheck<string> {
  return z.refine((value) => value !== "", "must not be empty");
}

/** An id, a label or the like: short, and on one line. */
export function name(): z.ZodMiniString<string> {
  return filledText(200).check(
    z.refine((value) => !/\p{Cc}/u.test(value), "must not hold control characters"),
  );
}

export function taskId(): z.ZodMiniString<string> {
  return described(name(), "a task's id, or a unique prefix");
}

export function runId(): z.ZodMiniString<string> {
  return described(name(), "a run's id, or a task's for its latest run");
}

export function label(): z.ZodMiniString<string> {
  return name().check(z.refine((value) => !value.includes(","), "must not hold a comma"));
}

export function command(): z.ZodMiniString<string> {
  return text(100_000).check(
    z.trim(),
    z.refine((value) => !value.includes("\0"), "must not hold a NUL"),
  );
}

export function number(least = -Infinity, most = Infinity): z.ZodMiniNumber<number> {
  const range =
    most < Infinity ? ` from ${least} to ${most}` : least > -Infinity ? ` of at least ${least}` : "";
  const message = `must be a number${range}`;
  return z.number(message).check(z.refine((value) => value >= least && value <= most, message));
}

export function whole(least = 1, most = 2 ** 31 - 1): z.ZodMiniNumber<number> {
  const message = `must be a whole number ${most < 2 ** 31 - 1 ? `from ${least} to ${most}` : `of at least ${least}`}`;
  return z
    .number(message)
    .check(z.refine((value) => Number.isInteger(value) && value >= least && value <= most, message));
}

export function flag(): z.ZodMiniBoolean<boolean> {
  return z.boolean("must be true or false");
}

export function oneOf<const Value extends string>(values: readonly Value[]): z.ZodMiniType<Value, Value> {
  return z.enum(values, `must be one of ${values.join(", ")}`) as z.ZodMiniType<Value, Value>;
}

/** A list, which may also be given as one string with commas. */
export function listOf<Item extends string>(
  item: z.ZodMiniType<Item, Item>,
): z.ZodMiniType<Item[], readonly Item[] | Item> {
  const split = z.transform((value: unknown) =>
    typeof value === "string" ? value.split(",").map((part) => part.trim()) : value,
  );
  return z.pipe(split, z.array(item, "must be a list")) as z.ZodMiniType<Item[], readonly Item[] | Item>;
}

/** One path or several. A comma is part of a path, as in a glob's braces. */
export function paths(): z.ZodMiniType<string[], readonly string[] | string> {
  const path = filledText(4096).check(z.refine((value) => !value.includes("\0"), "must not hold a NUL"));
  const asList = z.transform((value: unknown) => (typeof value === "string" ? [value] : value));
  return z.pipe(asList, z.array(path, "must be a list")) as z.ZodMiniType<
    string[],
    readonly string[] | string
  >;
}

export function json(): z.ZodMiniUnknown {
  return z.unknown().check(z.refine(isStorable, `must be JSON ${LIMITS}`));
}

export function jsonObject(): z.ZodMiniType<Record<string, unknown>, Record<string, unknown>> {
  const message = `must be a JSON object ${LIMITS}`;
  return z.record(z.string(), z.unknown(), message).check(z.refine(isStorable, message));
}

/** Which agent to ask, where the config's is not wanted. */
export function agentChoice() {
  return {
    agent: optional(name(), "an agent profile"),
    exec: optional(command(), "a shell command as the agent"),
    model: optional(name(), "the model to ask for"),
  };
}

/** Well within what a line of the sync files may hold. */
function isStorable(value: unknown): boolean {
  const written = stringify(value);
  return written !== TOO_DEEP && written.length <= MAX_METADATA && !nestsTooDeeply(written, 64);
}
