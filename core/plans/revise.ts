import { type Entity, overwrite, valueIn } from "../sync/registers.js";
import { ABSENT, PRESENT, type Standing, standing } from "../sync/task-lines.js";
import { DEFAULTS } from "../sync/task-row.js";
import { digestOf } from "./identify.js";
import { type Item, isOwn, type Plan } from "./plan.js";
import { withTimeResolved } from "./reading/times.js";
import type { Source } from "./source.js";

// One task's registers, brought from what its plan said before to what it says now.

export function sourceOf(
  { key, number, url, isGroup, title, status, labels, fields }: Item,
  { file, parentId, after, ...more }: Omit<Source, "title">,
): Source {
  const digests = Object.entries(fields).map(([name, value]) => [
    name,
    typeof value === "number" ? value : digestOf(value),
  ]);
  const unlessEmpty = (list: string[] = []): string[] | undefined => (list.length > 0 ? list : undefined);
  const source = {
    file,
    key,
    title,
    parentId,
    status,
    after: unlessEmpty(after),
    labels: unlessEmpty(labels),
    fields: digests.length > 0 ? Object.fromEntries(digests) : undefined,
  };
  return more.format || more.isForced
    ? {
        ...source,
        ...more,
        number,
        isGroup: isGroup || undefined,
        url: more.format === "github" ? url : undefined,
      }
    : source;
}

export function revise(
  entity: Entity,
  item: Item,
  source: Source,
  before: Source | undefined,
  at: number,
): Entity {
  if (JSON.stringify(source) === JSON.stringify(before)) return entity;
  const write = (name: string, value: unknown): void => {
    if (JSON.stringify(value) !== (JSON.stringify(valueIn(entity, name)) ?? DEFAULTS[name]))
      overwrite(entity, name, at, value);
  };

  if (entity.size === 0) entity.set("createdAt", [at, true]).set("score", [at, item.fields.score ?? 0]);
  write("alive", true);
  if (source.title !== before?.title) write("title", source.title);
  if (source.parentId !== before?.parentId) write("parentId", source.parentId ?? null);
  for (const name of Object.keys({ ...before?.fields, ...source.fields })) {
    // Another tool's fields were kept as metadata while tx did not know its kind.
    const isKept = name === "metadata" && source.format && !before?.format && before?.fields?.metadata;
    if (source.fields?.[name] !== before?.fields?.[name] && !isKept)
      write(name, withTimeResolved(name, item.fields[name], at) ?? JSON.parse(DEFAULTS[name] ?? "null"));
  }

  const status = newStatus(
    item,
    before?.status,
    valueIn<Standing>(entity, "status")?.status ?? "backlog",
    source.format,
  );
  if (status)
    write(
      "status",
      standing({ status, statusReason: item.statusReason, completedAt: status === "done" ? at : null }),
    );

  for (const [prefix, wanted = [], had = []] of [
    ["label:", source.labels, before?.labels],
    ["blocker:", source.after, before?.after],
  ] as const) {
    const [isWanted, wasThere] = [new Set(wanted), new Set(had)];
    for (const subject of had) if (!isWanted.has(subject)) write(prefix + subject, ABSENT);
    for (const subject of wanted) if (!wasThere.has(subject)) write(prefix + subject, PRESENT);
  }
  overwrite(entity, "importedFrom", at, source);
  return entity;
}

/** An empty box says nothing: it stays empty in a plan whose tasks a swarm has finished. */
function newStatus(
  { status, isGroup }: Item,
  said: string | undefined,
  present: string,
  format?: Plan["format"],
): Item["status"] {
  if (isGroup || status === said || status === present) return undefined;
  const isForeign = format !== undefined && !isOwn(format);
  if (status) return isForeign && present === "done" ? undefined : status;
  // What only the plan held back goes on when the plan lets it.
  return said === present && (said === "cancelled" || (isForeign && said === "blocked"))
    ? "backlog"
    : undefined;
}
