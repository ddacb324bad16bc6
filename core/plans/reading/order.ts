import { groupBy } from "../../collections.js";
import { cyclicSets } from "../../graph/cycles.js";
import { isClosed } from "../../tasks/task.js";
import type { Item } from "../plan.js";
import type { Sections } from "./sections.js";

// Order is kept by links between siblings. A group that waits holds back all that is in it, so the links
// number about as many as the items.

/** Makes each group's children go one after another, but for neighbours that `isBeside` lets go together. */
export function putInOrder(
  { childrenOf, items }: Pick<Sections, "childrenOf" | "items">,
  isBeside?: (item: Item, stage: readonly Item[]) => boolean,
): void {
  closeGroups(items);
  for (const siblings of childrenOf.values()) {
    const stages: Item[][] = [];
    for (const item of siblings.filter(({ status }) => status !== "cancelled" && status !== "blocked")) {
      const last = stages.at(-1);
      if (last && isBeside?.(item, last)) last.push(item);
      else stages.push([item]);
    }
    linkStages(stages);
  }
}

/** A finished stage passes on no wait, so the next also waits for the nearest that is open. */
export function linkStages(stages: ReadonlyArray<readonly Item[]>): void {
  let open: readonly Item[] = [];
  for (const [at, stage] of stages.entries()) {
    const before = stages[at - 1] ?? [];
    for (const item of stage)
      item.after = item.after.concat(
        item.status === "done" || open === before ? before : [...before, ...open],
      );
    if (stage.some(({ status }) => status !== "done")) open = stage;
  }
}

/** A group is as its children are: done when all are closed, cancelled when all are that, and held when only such are open. */
export function closeGroups(items: readonly Item[]): void {
  const childrenOf = groupBy(items, (item) => [item.parent, item]);
  const seen = new Set<Item>();
  const close = (group: Item): void => {
    const children = childrenOf.get(group) ?? [];
    if (seen.has(group) || children.length === 0) return;
    seen.add(group);
    children.forEach(close);

    const all = (holds: (status?: string) => boolean): boolean =>
      children.every(({ status }) => holds(status));
    const isHeld = all((status) => isClosed(status) || status === "blocked");
    group.isGroup = true;
    group.status = all((status) => status === "cancelled")
      ? "cancelled"
      : all(isClosed)
        ? "done"
        : isHeld
          ? "blocked"
          : undefined;
    group.statusReason = undefined;
  };
  // From the end, so that in a deep tree the children are as a rule done with.
  for (const item of items.toReversed()) close(item);
}

/** The links that close a circle of waits, through blockers and parents together. No swarm could get past one. */
export function circularLinks(items: readonly Item[]): Array<[Item, Item]> {
  const index = new Map<Item | string | undefined, number>(items.map((item, at) => [item, at]));
  const links = items.flatMap((item) =>
    item.after.flatMap(
      (blocker): Array<[Item, Item]> => (typeof blocker === "object" ? [[item, blocker]] : []),
    ),
  );
  const [start, end] = [
    (item?: Item | string) => `<${index.get(item)}`,
    (item?: Item | string) => `>${index.get(item)}`,
  ];

  const waits = links.map(([item, blocker]) => [start(item), end(blocker)] as const);
  for (const item of items) {
    waits.push([end(item), start(item)]);
    if (index.has(item.parent)) waits.push([start(item), start(item.parent)], [end(item.parent), end(item)]);
  }
  const setOf = new Map(
    cyclicSets(groupBy(waits, (pair) => pair)).flatMap((cycle, at) =>
      cycle.map((node) => [node, at] as const),
    ),
  );
  return links.filter(
    ([item, blocker]) => setOf.has(start(item)) && setOf.get(start(item)) === setOf.get(end(blocker)),
  );
}

/** Adds links that a plan states, but for those that its own order contradicts. */
export function addStatedLinks(items: readonly Item[], stated: ReadonlyArray<[Item, Item]>): void {
  const added = groupBy(
    stated.filter(([item, blocker]) => !item.after.includes(blocker)),
    (pair) => pair,
  );
  for (const [item, blockers] of added) item.after.push(...new Set(blockers));
  // Those that point forward go first, which is as a rule enough.
  for (const onlyForward of added.size > 0 ? [true, false] : [])
    for (const [item, blocker] of circularLinks(items))
      if (added.get(item)?.includes(blocker) && (!onlyForward || blocker.line >= item.line))
        unlink(item, blocker);
}

export function unlink(item: Item, blocker: Item): void {
  item.after = item.after.filter((found) => found !== blocker);
}
