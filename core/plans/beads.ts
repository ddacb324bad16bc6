import type { FileRead } from "../sync/files.js";
import { readRecords } from "../sync/jsonl.js";
import type { Skipped } from "../sync/merge.js";
import { entityOf, offer, type State } from "../sync/registers.js";
import { FIELDS, PRESENT, readStanding } from "../sync/task-lines.js";
import * as read from "../sync/values.js";
import type { TaskStatus } from "../tasks/task.js";
import type { Fields } from "../text/json.js";

const STATUSES = new Map<unknown, TaskStatus>([
  ["closed", "done"],
  ["in_progress", "active"],
  ["hooked", "active"],
  ["blocked", "blocked"],
  ["deferred", "blocked"],
]);

const KEYS = [
  "id",
  "title",
  "description",
  "design",
  "acceptance_criteria",
  "status",
  "priority",
  "labels",
  "dependencies",
  "created_at",
  "updated_at",
  "closed_at",
  "close_reason",
];
const spell = read.speller(KEYS);

interface Issue {
  id: string;
  createdAt: number;
  at: number;
  values: Array<[string, unknown]>;
  dependencies: Array<{ type: string; on: string }>;
}

export function isBeadsIssue(record: Fields): boolean {
  const { id, title, created_at, op } = spell(record);
  return Boolean(
    id &&
      title &&
      created_at &&
      !op &&
      Object.keys(record).some((key) => /^(issue_type|priority|dependencies)$/i.test(key)),
  );
}

/** Reads a Beads `issues.jsonl`. Each issue keeps its id and its times, so a later file updates it. */
export function readBeads(path: string, text: string, state: State): FileRead {
  const issues: Issue[] = [];
  const skipped: Skipped[] = [];
  const result = readRecords(text, path, (given) => {
    const record = spell(given);
    if (String(record.status).toLowerCase() !== "tombstone") issues.push(readIssue(record));
    else skipped.push({ what: read.identifier(record.id, "id"), reason: "it is a tombstone" });
  });

  const live = new Set(issues.map(({ id }) => id));
  for (const { id, createdAt, at, values, dependencies } of issues) {
    const entity = entityOf(state.task, id);
    offer(entity, "createdAt", [createdAt, true]);
    for (const [name, value] of values) offer(entity, name, [at, value]);

    let parent: string | null = null;
    for (const { type, on } of dependencies) {
      const skip = (reason: string): unknown =>
        skipped.push({ what: `the link from ${id} to ${on}`, reason });
      if (!live.has(on)) skip("it leads to a tombstone or to no issue");
      else if (type === "blocks") offer(entity, `blocker:${on}`, [at, PRESENT]);
      else if (type !== "parent-child") skip(`a link of type ${type} does not block`);
      else if (parent) skip("a task has only one parent");
      else parent = on;
    }
    offer(entity, "parentId", [at, parent]);
  }
  return { text, ...result, skipped };
}

function readIssue(record: Fields): Issue {
  const {
    id,
    title,
    description,
    design,
    acceptance_criteria,
    status,
    priority,
    labels,
    dependencies,
    created_at,
    updated_at,
    closed_at,
    close_reason,
    ...rest
  } = record;
  const createdAt = read.time(created_at, "created_at");
  const at = Math.max(createdAt, read.orNull(read.time)(updated_at, "updated_at") ?? 0);
  const sections = [
    description,
    design && `## Design\n\n${design}`,
    acceptance_criteria && `## Acceptance criteria\n\n${acceptance_criteria}`,
  ];
  const listed = (value: unknown, name: string): unknown[] => read.orNull(read.list)(value, name) ?? [];

  return {
    id: read.identifier(id, "id"),
    createdAt,
    at,
    values: [
      ["alive", true],
      ["title", read.title(title, "title")],
      ["description", FIELDS.description(sections.filter(Boolean).join("\n\n"), "description")],
      // Priority 0 is the most urgent, and 4 the least.
      ["score", (4 - read.number(priority ?? 2, "priority")) * 250],
      [
        "status",
        readStanding(STATUSES.get(String(status).toLowerCase()) ?? "backlog", at, {
          completedAt: closed_at,
          summary: close_reason,
        }),
      ],
      ["metadata", rest],
      ...listed(labels, "labels").map((label): [string, unknown] => [
        `label:${read.identifier(label, "a label")}`,
        PRESENT,
      ]),
    ],
    dependencies: listed(dependencies, "dependencies").map((item) => {
      const { type = "blocks", depends_on_id } = read.object(item, "a dependency");
      return { type: String(type).toLowerCase(), on: read.identifier(depends_on_id, "depends_on_id") };
    }),
  };
}
