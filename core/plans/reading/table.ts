import { CsvError, parse } from "csv-parse/sync";
import { attempt, type Invalid, MAX_LINE_LENGTH } from "../../sync/jsonl.js";
import { Flaw } from "../../sync/values.js";

const LENIENT = { trim: true, relax_quotes: true, relax_column_count: true };

/** A CSV file whose header has been found. */
export interface Table {
  file: string;
  text: string;
  line: number;
  delimiter: string;
  names: string[];
}

export interface Row {
  line: number;
  /** The filled cells under any of these headings. Several columns may have one name. */
  all(...names: string[]): string[];
}

/** The header is the first row that names a title column, and tells the delimiter. What is above it is passed over. */
export function findTable(file: string, text: string, isTitle: (name: string) => boolean): Table | undefined {
  const rows = text.slice(0, 100_000).split("\n", 50);
  const candidates = rows.flatMap((row, index) =>
    [",", ";", "\t", "|"].map((delimiter) => ({
      file,
      text,
      line: index + 1,
      delimiter,
      names: cellsOf(row, delimiter),
    })),
  );
  const headers = candidates.filter(({ names }) => names.some(isTitle));
  // A caption above the table may itself be the word "Task".
  return (
    headers.find(
      ({ names, line }) => names.filter(Boolean).length > 1 && line <= (headers[0]?.line ?? 0) + 3,
    ) ?? headers[0]
  );
}

export function hasColumns({ names }: Table, ...wanted: string[]): boolean {
  return wanted.every((name) => names.some((found) => plain(found) === plain(name)));
}

/** Gives `take` each row that is not empty. Returns those that were broken, or that it refused. */
export function eachRow(
  { file, text, line: header, delimiter, names }: Table,
  take: (row: Row) => void,
): Invalid[] {
  const invalid: Invalid[] = [];
  const columns = new Map<string, number[]>();
  for (const [at, name] of names.entries())
    columns.set(plain(name), [...(columns.get(plain(name)) ?? []), at]);
  let ended = header;

  const onRecord = (cells: string[], { lines }: { lines: number }): null => {
    const line = lines - cells.reduce((sum, cell) => sum + cell.split("\n").length - 1, 0);
    const all = (...wanted: string[]): string[] =>
      wanted.flatMap((name) => columns.get(plain(name)) ?? []).flatMap((at) => cells[at]?.trim() || []);
    ended = lines;
    attempt(invalid, file, line, () => {
      if (cells.slice(names.length).some(Boolean))
        throw new Flaw(
          `it has ${cells.length} cells under ${names.length} headings; quote a cell that holds the delimiter`,
        );
      if (cells.some((cell) => cell.trim())) take({ line, all });
    });
    return null;
  };

  try {
    parse(text, {
      ...LENIENT,
      delimiter,
      from_line: header + 1,
      max_record_size: MAX_LINE_LENGTH,
      on_record: onRecord,
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // A quote that is never closed is found only at the end of the file.
    invalid.push({ file, line: ended + 1, reason: error.message.slice(0, 200) });
  }
  return invalid;
}

function cellsOf(row: string, delimiter: string): string[] {
  try {
    return (parse(row, { ...LENIENT, delimiter })[0] ?? []).map((name: string) => name.trim());
  } catch {
    return [];
  }
}

function plain(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_-]/g, "");
}
