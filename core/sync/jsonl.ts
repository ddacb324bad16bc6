import { readFileSync, statSync } from "node:fs";
import { messageOf, NotFoundError, ValidationError } from "../errors.js";
import { decodeText } from "../text/decode.js";
import { type Fields, isFields, MAX_NESTING, nestsTooDeeply } from "../text/json.js";
import { count } from "../text/words.js";
import { Flaw } from "./values.js";

const MEGABYTE = 1024 * 1024;
const MAX_FILE_BYTES = 256 * MEGABYTE;
export const MAX_LINE_LENGTH = 16 * MEGABYTE;

/** Every line between them is a whole operation, so both sides of a conflict can be taken. */
export const CONFLICT_MARKER = /^(?:<{7}|\|{7}|>{7})(?: .*)?$|^={7}$/;

/** A line that could not be read. */
export interface Invalid {
  file: string;
  line: number;
  reason: string;
}

export function readTextFile(path: string): string {
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  if (size === undefined) throw new NotFoundError(`there is no file ${path}`, "check the path");
  if (size > MAX_FILE_BYTES)
    throw new ValidationError(`${path} is larger than 256 MB`, "split it into several files");
  return decodeText(readFileSync(path), path);
}

/** Calls `visit` with each line and its number, without holding them all at once. */
export function eachLine(text: string, visit: (line: string, number: number) => void): void {
  for (let start = 0, number = 1; start < text.length; number++) {
    const end = text.indexOf("\n", start);
    visit(text.slice(start, end === -1 ? undefined : end), number);
    start = end === -1 ? text.length : end + 1;
  }
}

/** Gives each record to `take`. Returns how many there were, and the lines that were broken or that it refused. */
export function readRecords(
  text: string,
  file: string,
  take: (record: Fields, line: number) => void,
): { records: number; invalid: Invalid[] } {
  const invalid: Invalid[] = [];
  let records = 0;

  eachLine(text, (raw, line) => {
    const content = raw.trim();
    if (content === "" || CONFLICT_MARKER.test(content)) return;
    attempt(invalid, file, line, () => {
      const record = parseJson(content, MAX_LINE_LENGTH);
      if (!isFields(record)) throw new Flaw("it is not a JSON object");
      take(record, line);
      records++;
    });
  });
  return { records, invalid };
}

export function parseJson(text: string, mostLength = Infinity): unknown {
  if (text.length > mostLength) throw new Flaw("it is longer than the limit of 16 MB for a line");
  if (nestsTooDeeply(text)) throw new Flaw(`it nests more deeply than the limit of ${MAX_NESTING} levels`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Flaw(`it is not valid JSON (${messageOf(error).slice(0, 120)})`);
  }
}

export function refuseInvalid(
  invalid: readonly Invalid[],
  hint = "nothing was imported; mend that, or give --skip-invalid",
): void {
  const [first, ...rest] = invalid
    .slice(0, 10)
    .map(({ file, line, reason }) => `${file} line ${line}: ${reason}`);
  const more = invalid.length > 10 ? [`and ${count(invalid.length - 10, "more line")}`] : [];
  if (first) throw new ValidationError([first, ...rest, ...more].join("\n  "), hint);
}

/** Reads one part of a file, and if that is broken, notes where. A line may be costly to find. */
export function attempt<Result>(
  invalid: Invalid[],
  file: string,
  line: number | (() => number),
  work: () => Result,
): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    invalid.push({ file, line: typeof line === "number" ? line : line(), reason: error.message });
    return undefined;
  }
}
