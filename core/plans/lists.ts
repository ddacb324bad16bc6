import { CsvError, parse } from "csv-parse/sync";
import { type Invalid, MAX_LINE_LENGTH, parseJson, readRecords } from "../sync/jsonl.js";
import { FIELDS } from "../sync/task-lines.js";
import * as read from "../sync/values.js";
import { type Fields, isFields } from "../text/json.js";
import { type Item, type Plan, splitList } from "./plan.js";

// Lists of tasks as JSON, JSON lines or CSV.

/** The names that a key or a column may have, in any case and spacing. The first that is there is used. */
const NAMES = {
  title: ["title", "name", "task", "summary"],
  id: ["id", "key"],
  parent: ["parentId", "parent"],
  after: ["after", "blockedBy", "dependsOn", "dependencies", "blockers"],
  labels: ["labels", "label", "tags"],
  children: ["childTasks", "subtasks", "children", "tasks"],
  status: ["status"],
  done: ["done"],
  score: ["score"],
  metadata: ["metadata"],
  description: ["description", "details"],
  groupContext: ["groupContext"],
  verify: ["verify"],
  resultSchema: ["resultSchema"],
  agent: ["agent"],
};

/** What `tx list --json` prints besides, which follows from the rest or belongs to one machine. */
const DERIVED =
  "blocks isReady claimedBy attempts retryAt statusReason createdAt updatedAt completedAt summary result effectiveGroupContext effectiveGroupContextSourceTaskId".split(
    " ",
  );

const spell = read.speller(Object.values(NAMES).flat());

export function hasTitle(record: Fields): boolean {
  return NAMES.title.some((name) => name in spell(record));
}

export function readJsonList(file: string, text: string): Plan {
  const plan: Plan = { items: [], invalid: [] };
  attempt(plan.invalid, file, 1, () => {
    const whole = parseJson(text);
    const records = isFields(whole) ? (hasTitle(whole) ? [whole] : spell(whole).tasks) : whole;
    for (const [index, record] of read.list(records, "the file, or its key tasks,").entries()) {
      attempt(
        plan.invalid,
        file,
        1,
        () => addItem(plan.items, read.object(record, "it"), 1),
        `task ${index + 1}: `,
      );
    }
  });
  return plan;
}

export function readJsonLines(file: string, text: string): Plan {
  const items: Item[] = [];
  return { items, invalid: readRecords(text, file, (record, line) => addItem(items, record, line)).invalid };
}

/** The header is the first row that names a title column, and tells the delimiter. What is above it is passed over. */
export function readCsv(file: string, text: string): Plan | undefined {
  const header = findHeader(text);
  if (!header) return undefined;
  const plan: Plan = { items: [], invalid: [] };

  try {
    const options = {
      delimiter: header.delimiter,
      from_line: header.line + 1,
      max_record_size: MAX_LINE_LENGTH,
    };
    parse(text, {
      ...options,
      trim: true,
      relax_quotes: true,
      relax_column_count: true,
      on_record(cells: string[], { lines: line }) {
        if (cells.some((cell) => cell.trim()))
          attempt(plan.invalid, file, line, () =>
            addItem(plan.items, rowToRecord(header.names, cells), line),
          );
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    plan.invalid.push({ file, line: Number(error.lines), reason: error.message.slice(0, 200) });
  }
  return plan;
}

function findHeader(text: string): { line: number; delimiter: string; names: string[] } | undefined {
  const candidates = text
    .slice(0, 100_000)
    .split("\n", 50)
    .flatMap((row, index) =>
      [",", ";", "\t", "|"].map((delimiter) => ({
        line: index + 1,
        delimiter,
        names: row.split(delimiter).map((name) =>
          name
            .trim()
            .replace(/^"(.*)"$/, "$1")
            .trim(),
        ),
      })),
    );
  const headers = candidates.filter(({ names }) =>
    hasTitle(Object.fromEntries(names.map((name) => [name, ""]))),
  );
  // A caption above the table may itself be the word "Task".
  const width = ({ names }: { names: string[] }): number => names.filter(Boolean).length;
  return (
    headers.find((header) => width(header) > 1 && header.line <= (headers[0]?.line ?? 0) + 3) ?? headers[0]
  );
}

function rowToRecord(names: string[], cells: string[]): Fields {
  if (cells.slice(names.length).some(Boolean))
    throw new read.Flaw(
      `it has ${cells.length} cells under ${names.length} headings; quote a cell that holds the delimiter`,
    );
  const record = spell(
    Object.fromEntries(
      names.flatMap((name, index) => (name && cells[index]?.trim() ? [[name, cells[index].trim()]] : [])),
    ),
  );

  // With three digits after it, a comma may as well group thousands, and is left to be refused.
  if (typeof record.score === "string")
    record.score = record.score.replace(/^([+-]?\d+),(\d{1,2}|\d{4,})$/, "$1.$2");
  for (const name of ["metadata", "resultSchema"])
    if (typeof record[name] === "string") record[name] = parseJson(record[name]);
  return record;
}

function addItem(items: Item[], given: Fields, line: number, nestedIn?: Item): void {
  const rest = { ...spell(given) };
  const take = (field: keyof typeof NAMES): unknown => {
    const name = NAMES[field].find((known) => known in rest) ?? "";
    const value = rest[name];
    delete rest[name];
    return value ?? undefined;
  };
  const names = (field: "after" | "labels"): string[] =>
    [take(field) ?? []]
      .flat()
      .map((value) => (typeof value === "number" ? String(value) : read.text(value, field)));

  const isDone = read.orNull(readTick)(take("done"), "done");
  const item: Item = {
    line,
    title: read.title(take("title"), "title"),
    key: read.orNull(read.identifier)(take("id"), "id") ?? undefined,
    status: read.orNull(read.status)(take("status"), "status") ?? (isDone ? "done" : undefined),
    parent: [read.orNull(read.identifier)(take("parent"), "parent")].map(
      (named) => nestedIn ?? named ?? undefined,
    )[0],
    after: names("after"),
    labels: names("labels")
      .flatMap(splitList)
      .map((label) => read.identifier(label, "a label")),
    fields: {},
  };
  for (const name of [
    "description",
    "score",
    "groupContext",
    "verify",
    "resultSchema",
    "agent",
    "metadata",
  ] as const) {
    const value = take(name);
    if (value !== undefined) item.fields[name] = FIELDS[name](value, name);
  }

  const children = [take("children") ?? []].flat().filter(isFields);
  const unknown = Object.entries(rest).filter(
    ([name]) => !DERIVED.includes(name) && !NAMES.children.includes(name),
  );
  if (unknown.length > 0)
    item.fields.metadata = { ...Object.fromEntries(unknown), ...(item.fields.metadata as Fields) };

  items.push(item);
  for (const child of children) addItem(items, child, line, item);
}

const readTick: read.Reader<boolean> = (value, name) =>
  /^(true|yes|y|x|1)$/.test(
    read.oneOf(["true", "false", "yes", "no", "y", "n", "x", "1", "0"])(String(value), name),
  );

function attempt(invalid: Invalid[], file: string, line: number, work: () => void, prefix = ""): void {
  try {
    work();
  } catch (error) {
    if (!(error instanceof read.Flaw)) throw error;
    invalid.push({ file, line, reason: prefix + error.message });
  }
}
