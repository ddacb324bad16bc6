import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { ValidationError } from "../errors.js";
import { groupBy, tangles } from "../graph/cycles.js";
import type { Invalid } from "../sync/jsonl.js";
import type { Skipped } from "../sync/merge.js";
import { type Entities, type Entity, overwrite, valueIn } from "../sync/registers.js";
import { ABSENT, PRESENT, type Presence, type Standing, standing } from "../sync/task-lines.js";
import { DEFAULTS, isLiving, registersUnder } from "../sync/task-row.js";
import { Flaw } from "../sync/values.js";
import { some } from "../text/words.js";
import { digestOf, identify, plainTitle, type Source } from "./identify.js";
import type { Item, Plan } from "./plan.js";
import { Names } from "./resolve.js";

export interface PlanImport {
  plan: Plan;
  /** The plan's path from the project's root, by which its tasks are found again. */
  file: string;
  root: string;
  now: number;
}

/**
 * The registers that importing a plan writes. Only what the plan has changed since its last import is
 * written, so progress, and edits made through tx, stay. Tasks that have left the plan are kept.
 */
export function planChanges(
  request: PlanImport,
  tasks: Entities,
  into: Entities,
): { skipped: Skipped[]; invalid: Invalid[] } {
  const { plan, file, now } = request;
  const earlier = earlierImport(request, tasks);
  const ids = identify(plan.items, file, earlier, tasks);
  const names = new Names(ids, tasks);
  const [skipped, invalid]: [Skipped[], Invalid[]] = [[], []];
  const lines = new Map<string | undefined, number>();

  for (const [index, item] of plan.items.entries()) {
    const id = ids.get(item) as string;
    const lookUp = (find: () => string[]): string[] => {
      try {
        return find();
      } catch (error) {
        if (!(error instanceof Flaw)) throw error;
        invalid.push({ file, line: item.line, reason: error.message });
        return [];
      }
    };
    if (item.key && lines.has(item.key))
      invalid.push({
        file,
        line: item.line,
        reason: `the id ${item.key} is already used at line ${lines.get(item.key)}`,
      });
    lines.set(item.key, item.line);

    const { parent } = item;
    const [parentId] =
      typeof parent === "string" ? lookUp(() => [names.one(parent, item)]) : [parent && ids.get(parent)];
    const after = item.after.flatMap((text) => lookUp(() => names.all(text, item)));

    const before = earlier.get(id);
    earlier.delete(id);
    if (valueIn(tasks.get(id), "alive") === false)
      skipped.push({ what: `${id} "${item.title}"`, reason: "it was deleted; `tx restore` brings it back" });
    // A millisecond apart, so that tasks of equal score run in the plan's order.
    else
      into.set(
        id,
        revise(
          new Map(tasks.get(id)),
          item,
          sourceOf(item, file, parentId, after),
          before,
          tasks.has(id) ? now : now - plan.items.length + index,
        ),
      );
  }

  for (const [id, { title }] of earlier) {
    if (isLiving(tasks.get(id)))
      skipped.push({ what: `${id} "${title}"`, reason: "it is no longer in the plan, and was kept" });
  }
  refuseCycles(file, tasks, into);
  return { skipped, invalid };
}

/** This file's tasks; or if it has none, those of a file that is gone and that it mostly repeats. */
function earlierImport({ plan, file, root }: PlanImport, tasks: Entities): Map<string, Source> {
  const sources = [...tasks].flatMap(([id, entity]) =>
    valueIn(entity, "importedFrom") ? [[id, valueIn(entity, "importedFrom")] as [string, Source]] : [],
  );
  const byFile = groupBy(sources, (entry) => [entry[1].file, entry]);
  if (byFile.has(file) || byFile.size === 0) return new Map(byFile.get(file));

  const titles = new Set(plan.items.map(({ title }) => plainTitle(title)));
  const isRepeated = (group: Array<[string, Source]>): boolean =>
    group.filter(([, { title }]) => titles.has(plainTitle(String(title)))).length > group.length / 2;
  return new Map(
    [...byFile].find(([other, group]) => !existsSync(resolve(root, String(other))) && isRepeated(group))?.[1],
  );
}

function sourceOf(
  { key, title, status, labels, fields }: Item,
  file: string,
  parentId: string | undefined,
  after: string[],
): Source {
  const digests = Object.entries(fields).map(([name, value]) => [
    name,
    typeof value === "number" ? value : digestOf(value),
  ]);
  const unlessEmpty = (list: string[]): string[] | undefined => (list.length > 0 ? list : undefined);
  return {
    file,
    key,
    title,
    parentId,
    status,
    after: unlessEmpty(after),
    labels: unlessEmpty(labels),
    fields: digests.length > 0 ? Object.fromEntries(digests) : undefined,
  };
}

function revise(entity: Entity, item: Item, source: Source, before: Source | undefined, at: number): Entity {
  if (JSON.stringify(source) === JSON.stringify(before)) return entity;
  const write = (name: string, value: unknown): void => {
    if (JSON.stringify(value) !== (JSON.stringify(valueIn(entity, name)) ?? DEFAULTS[name]))
      overwrite(entity, name, at, value);
  };

  if (entity.size === 0)
    entity
      .set("createdAt", [at, true])
      .set("alive", [at, true])
      .set("score", [at, item.fields.score ?? 0]);
  if (source.title !== before?.title) write("title", source.title);
  if (source.parentId !== before?.parentId) write("parentId", source.parentId ?? null);
  for (const name of Object.keys({ ...before?.fields, ...source.fields })) {
    if (source.fields?.[name] !== before?.fields?.[name])
      write(name, item.fields[name] ?? JSON.parse(DEFAULTS[name] ?? "null"));
  }

  // An empty box says nothing: it stays empty in a plan whose tasks a swarm has finished.
  const status = item.status ?? "backlog";
  const present = valueIn<Standing>(entity, "status")?.status ?? "backlog";
  if (item.status && item.status !== before?.status && status !== present)
    write("status", standing({ status, completedAt: status === "done" ? at : null }));

  for (const [prefix, wanted = [], had = []] of [
    ["label:", source.labels, before?.labels],
    ["blocker:", source.after, before?.after],
  ] as const) {
    for (const subject of had) if (!wanted.includes(subject)) write(prefix + subject, ABSENT);
    for (const subject of wanted) if (!had.includes(subject)) write(prefix + subject, PRESENT);
  }
  overwrite(entity, "importedFrom", at, source);
  return entity;
}

/** A cycle in a plan is its author's to mend. Only those that merging makes are broken by tx. */
function refuseCycles(file: string, tasks: Entities, changed: Entities): void {
  const entityOf = (id: string): Entity | undefined => changed.get(id) ?? tasks.get(id);
  const [blockers, parents] = [new Map<string, string[]>(), new Map<string, string[]>()];
  for (const [id, entity] of [...tasks, ...changed].filter(([, found]) => isLiving(found))) {
    blockers.set(
      id,
      registersUnder<Presence>(entity, "blocker:")
        .filter(({ value }) => value.on)
        .map(({ subject }) => subject),
    );
    const parent = valueIn<string>(entity, "parentId");
    if (parent || parents.has(id)) parents.set(id, parent ? [parent] : []);
  }

  const knot = [...tangles(blockers), ...tangles(parents)].find((members) =>
    members.some((id) => changed.has(id)),
  );
  if (!knot) return;
  const titles = knot.map((id) => `"${valueIn(entityOf(id), "title")}"`);
  throw new ValidationError(
    `${file} would make a cycle among ${some(titles, 10)}`,
    "nothing was imported; remove one of those links",
  );
}
