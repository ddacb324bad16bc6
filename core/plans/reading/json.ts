import { type JSONPath, type ParseError, parse, visit } from "jsonc-parser";
import { attempt, type Invalid, parseJson } from "../../sync/jsonl.js";

/** A JSON file, and the way to tell where in it something is. */
export interface JsonFile {
  file: string;
  /** Undefined if it is broken. */
  value: unknown;
  invalid: Invalid[];
  lineOf(path: JSONPath): number;
}

/** The text is read a second time, and slowly, only if a line is asked for. */
export function readJson(file: string, text: string, firstLine = 1): JsonFile {
  const invalid: Invalid[] = [];
  let lines: Map<string, number> | undefined;
  const value = attempt(
    invalid,
    file,
    () => firstLine + lineOfError(text),
    () => parseJson(text),
  );

  const lineOf = (path: JSONPath): number => {
    if (!lines) {
      const found = new Map<string, number>();
      const note = (line: number, where: () => JSONPath): void =>
        void found.set(where().join("\n").toLowerCase(), line);
      visit(text, {
        onObjectBegin: (_at, _length, line, _column, where) => note(line, where),
        onArrayBegin: (_at, _length, line, _column, where) => note(line, where),
        onLiteralValue: (_value, _at, _length, line, _column, where) =>
          typeof where().at(-1) === "number" ? note(line, where) : undefined,
      });
      lines = found;
    }
    return firstLine + (lines.get(path.join("\n").toLowerCase()) ?? 0);
  };
  return { file, value, invalid, lineOf };
}

function lineOfError(text: string): number {
  const errors: ParseError[] = [];
  try {
    parse(text, errors, { disallowComments: true });
  } catch {
    // It nests too deeply for this parser too.
  }
  return text.slice(0, errors[0]?.offset ?? 0).split("\n").length - 1;
}
