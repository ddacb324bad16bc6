import { groupBy } from "../collections.js";
import { type Entities, type Entity, overwrite, valueIn } from "../sync/registers.js";
import { type Standing, standing } from "../sync/task-lines.js";
import { isLiving } from "../sync/task-row.js";
import { isClosed } from "../tasks/task.js";
import type { Source } from "./source.js";

/**
 * Makes each group agree with its children, as the plan and the swarms have left them. One that stayed open with
 * none open would be given to an agent, and one that stayed done would let those after it start too soon.
 */
export function settleGroups(
  groups: ReadonlyMap<string, "present" | "gone">,
  tasks: Entities,
  changed: Entities,
  now: number,
): void {
  if (groups.size === 0) return;
  const entityOf = (id: string): Entity | undefined => changed.get(id) ?? tasks.get(id);
  const statusOf = (entity?: Entity): string => valueIn<Standing>(entity, "status")?.status ?? "backlog";
  const childrenOf = groupBy(new Set([...tasks.keys(), ...changed.keys()]), (id) => [
    valueIn<string>(entityOf(id), "parentId"),
    id,
  ]);

  const settled = new Set<string>();
  const settle = (id: string): void => {
    const entity = new Map(entityOf(id));
    if (!groups.has(id) || settled.has(id) || !isLiving(entity)) return;
    settled.add(id);
    for (const child of childrenOf.get(id) ?? []) settle(child);

    const children = (childrenOf.get(id) ?? []).filter((child) => isLiving(entityOf(child)));
    const statuses = children.map((child) => statusOf(entityOf(child)));
    const present = statusOf(entity);
    // A person may have closed it over children that were open then too.
    const isNewlyOpen = (child: string): boolean =>
      !isClosed(statusOf(entityOf(child))) &&
      (valueIn(tasks.get(child), "parentId") !== id || isClosed(statusOf(tasks.get(child))));

    if (children.length === 0) {
      overwrite(entity, "alive", now, false);
      overwrite(entity, "importedFrom", now, {
        ...valueIn<Source>(entity, "importedFrom"),
        status: "withdrawn",
      });
    } else if (statuses.every(isClosed) && !isClosed(present)) {
      const status = statuses.includes("done") ? "done" : "cancelled";
      overwrite(entity, "status", now, standing({ status, completedAt: status === "done" ? now : null }));
    } else if (isClosed(present) && children.some(isNewlyOpen))
      overwrite(entity, "status", now, standing({ status: "backlog" }));
    else return;
    changed.set(id, entity);
  };
  for (const id of [...groups.keys()].reverse()) settle(id);
}
