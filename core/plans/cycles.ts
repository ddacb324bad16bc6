import { ValidationError } from "../errors.js";
import { cyclicSets } from "../graph/cycles.js";
import { type Entities, type Entity, valueIn } from "../sync/registers.js";
import type { Presence } from "../sync/task-lines.js";
import { isLiving, registersUnder } from "../sync/task-row.js";
import { some } from "../text/words.js";
import type { Source } from "./source.js";

/** A cycle in a plan is its author's to mend. Only those that merging makes are broken by tx. */
export function refuseCycles(tasks: Entities, changed: Entities): void {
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

  const fileOf = (id: string): string | undefined => valueIn<Source>(changed.get(id), "importedFrom")?.file;
  const cycle = [...cyclicSets(blockers), ...cyclicSets(parents)].find((members) => members.some(fileOf));
  if (!cycle) return;
  const titles = cycle.map((id) => `"${valueIn(entityOf(id), "title")}"`);
  throw new ValidationError(
    `${cycle.map(fileOf).find(Boolean)} would make a cycle among ${some(titles, 10)}`,
    "nothing was imported; remove one of those links",
  );
}
