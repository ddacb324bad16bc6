import { attempt, parseJson, readRecords } from "../sync/jsonl.js";
import { FIELDS } from "../sync/task-lines.js";
import * as read from "../sync/values.js";
import { type Fields, isFields } from "../text/json.js";
import { clip } from "../text/words.js";
import { type Item, type Plan, splitList } from "./plan.js";
import type { JsonFile } from "./reading/json.js";
import { eachRow, type Row, type Table } from "./reading/table.js";
import { timeText } from "./reading/times.js";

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
  notBefore: ["notBefore"],
  due: ["due"],
};

/** What `tx list --json` prints besides, which follows from the rest or belongs to one machine. */
const DERIVED =
  "blocks isReady claimedBy attempts retryAt heldUntil statusReason createdAt updatedAt completedAt summary result effectiveGroupContext effectiveGroupContextSourceTaskId".split(
    " ",
  );

const MAY_GROUP_THOUSANDS = /^[+-]?[1-9]\d{0,2}\.\d{3}$/;

const spell = read.speller(Object.values(NAMES).flat());

export function hasTitle(record: Fields): boolean {
  return NAMES.title.some((name) => name in spell(record));
}

export function isTitleColumn(name: string): boolean {
  return hasTitle({ [name]: "" });
}

export function readJsonList({ file, value, lineOf }: JsonFile): Plan {
  const plan = emptyList("json");
  const isWrapped = isFields(value) && !hasTitle(value);
  const records = attempt(plan.invalid, file, 1, () =>
    read.list(
      isWrapped ? spell(value).tasks : isFields(value) ? [value] : value,
      "the file, or its key tasks,",
    ),
  );

  for (const [index, record] of (records ?? []).entries()) {
    const before = plan.invalid.length;
    const line = (): number => lineOf(isWrapped ? ["tasks", index] : [index]);
    attempt(plan.invalid, file, line, () => addRecord(plan, read.object(record, "it"), 1));
    for (const broken of plan.invalid.slice(before)) broken.reason = `task ${index + 1}: ${broken.reason}`;
  }
  return plan;
}

export function readJsonLines(file: string, text: string): Plan {
  const plan = emptyList("json");
  const { invalid } = readRecords(text, file, (record, line) => addRecord(plan, record, line));
  return { ...plan, invalid };
}

export function readCsv(table: Table): Plan {
  const plan = emptyList("csv");
  const invalid = eachRow(table, (row) => addRecord(plan, rowToRecord(table.names, row), row.line));
  return { ...plan, invalid };
}

function emptyList(format: "json" | "csv"): Plan {
  return { format, items: [], invalid: [], lost: [], warnings: [] };
}

function rowToRecord(names: string[], { all }: Row): Fields {
  const record = spell(
    Object.fromEntries(names.flatMap((name) => (name && all(name).length > 0 ? [[name, all(name)]] : []))),
  );

  // Columns of one name make a list, or one text. Where only one value can count, several are refused.
  for (const [name, cells] of Object.entries(record) as Array<[string, string[]]>)
    record[name] = NAMES.description.includes(name)
      ? cells.join("\n\n")
      : name === "verify"
        ? cells.join(" && ")
        : new Set(cells).size > 1
          ? cells
          : cells[0];

  // With three digits after it, a comma may as well group thousands, and is left to be refused.
  if (typeof record.score === "string")
    record.score = record.score.replace(/^([+-]?\d+),(\d{1,2}|\d{4,})$/, "$1.$2");
  for (const name of ["metadata", "resultSchema"])
    if (typeof record[name] === "string") record[name] = parseJson(record[name]);
  return record;
}

function addRecord(plan: Plan, record: Fields, line: number): void {
  try {
    addItem(plan, record, line);
  } catch (error) {
    plan.lost?.push(
      ...[...NAMES.id, ...NAMES.title].flatMap((name) =>
        name in spell(record) ? String(spell(record)[name]) : [],
      ),
    );
    throw error;
  }
}

function addItem(plan: Plan, given: Fields, line: number, nestedIn?: Item): void {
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
    parent: read.orNull(read.identifier)(take("parent"), "parent") ?? undefined,
    after: names("after"),
    labels: names("labels")
      .flatMap(splitList)
      .map((label) => read.identifier(label, "a label")),
    fields: {},
  };
  const { score } = rest;
  if (typeof score === "string" && MAY_GROUP_THOUSANDS.test(score))
    warnOnce(
      plan,
      "score",
      score,
      `is read as ${Number(score)}; if its point groups thousands, leave that out`,
    );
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
  const [notBefore, due] = [take("notBefore"), take("due")];
  if (notBefore) item.fields.notBefore = timeText("notBefore")(notBefore, "notBefore");
  // Other tools have a column of this name, in forms of their own.
  if (read.accepts(timeText("due"), due)) item.fields.due = due;
  else if (due) {
    rest.due = due;
    warnOnce(
      plan,
      "due",
      due,
      "is not a time such as 2026-03-01, so it and any like it are kept as metadata",
    );
  }

  const children = [take("children") ?? []].flat().filter(isFields);
  const unknown = Object.entries(rest).filter(
    ([name]) => !DERIVED.includes(name) && !NAMES.children.includes(name),
  );
  if (unknown.length > 0)
    item.fields.metadata = { ...Object.fromEntries(unknown), ...(item.fields.metadata as Fields) };

  if (nestedIn) item.parent = nestedIn;
  plan.items.push(item);
  for (const child of children) addItem(plan, child, line, item);
}

/** The first doubtful value of a field stands for the rest. */
function warnOnce({ warnings }: Plan, field: string, value: unknown, doubt: string): void {
  if (!warnings?.some((warning) => warning.startsWith(`${field} `)))
    warnings?.push(`${field} ${clip(JSON.stringify(value), 60)} ${doubt}`);
}

const readTick: read.Reader<boolean> = (value, name) =>
  /^(true|yes|y|x|1)$/.test(
    read.oneOf(["true", "false", "yes", "no", "y", "n", "x", "1", "0"])(String(value), name),
  );
