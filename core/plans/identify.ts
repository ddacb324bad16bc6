import { groupBy } from "../graph/cycles.js";
import { type Entities, valueIn } from "../sync/registers.js";
import { sha256 } from "../text/hash.js";
import type { Fields } from "../text/json.js";
import type { Item } from "./plan.js";

/** What a plan said of a task when it was last imported. Only what differs from this is imported again. */
export interface Source {
  file: string;
  key?: string;
  title: string;
  parentId?: string;
  status?: string;
  after?: string[];
  labels?: string[];
  /** A short hash of each other field. */
  fields?: Fields;
}

export function digestOf(value: unknown): string {
  return sha256(JSON.stringify(value)).slice(0, 8);
}

export function plainTitle(title: string): string {
  return title.toLowerCase().replace(/[`*]/g, "").replace(/\s+/g, " ").trim();
}

/**
 * Finds the task that each item stands for, among those that came from its file, and gives the others ids.
 * Those follow from the file's name and the titles, so two clones that import one plan get the same tasks.
 */
export function identify(
  items: Item[],
  file: string,
  earlier: Map<string, Source>,
  tasks: Entities,
): Map<Item, string> {
  const ids = new Map<Item, string>();
  const unclaimed = new Map(earlier);
  const parentOf = ({ parent }: Item): string => (typeof parent === "object" ? (ids.get(parent) ?? "?") : "");
  const claim = (item: Item, id: string): void => {
    ids.set(item, id);
    unclaimed.delete(id);
  };
  const match = (
    keyOfItem: (item: Item) => string | undefined,
    keyOfSource: (source: Source) => string | undefined,
    accepts = (_: Item, __: Source) => true,
  ): void => {
    const groups = groupBy([...unclaimed].reverse(), ([id, source]) => [keyOfSource(source), id]);
    for (const item of unclaimed.size > 0 ? items : []) {
      const key = ids.has(item) ? undefined : keyOfItem(item);
      const group = (key !== undefined && groups.get(key)) || [];
      const at = group.findLastIndex((id) => accepts(item, unclaimed.get(id) as Source));
      if (at !== -1) claim(item, group.splice(at, 1)[0] as string);
    }
  };
  const canBe = (item: Item, source: Source): boolean => !item.key || !source.key;
  const place = (source: Source): string =>
    earlier.has(source.parentId ?? "") ? (source.parentId ?? "") : "";

  match(
    (item) => item.key,
    (source) => source.key,
  );
  match(
    (item) => `${parentOf(item)}\n${plainTitle(item.title)}`,
    (source) => `${place(source)}\n${plainTitle(source.title)}`,
    canBe,
  );
  // A parent is known by its children as well as by its title.
  const firstChild = new Map(items.toReversed().map((item) => [item.parent, plainTitle(item.title)]));
  const firstChildOf = new Map(
    [...unclaimed.values()]
      .reverse()
      .map((source) => [earlier.get(source.parentId ?? ""), plainTitle(source.title)]),
  );
  match(
    (item) => plainTitle(item.title),
    (source) => plainTitle(source.title),
    canBe,
  );
  match(
    (item) => firstChild.get(item),
    (source) => firstChildOf.get(source),
    canBe,
  );
  if (unclaimed.size <= MAX_RENAMES)
    match(parentOf, place, (item, source) => canBe(item, source) && isRenamed(item, source));

  const taken = new Set(ids.values());
  for (const item of items) {
    let id =
      ids.get(item) ??
      (item.key && isFreeFor(item.key, tasks) && !taken.has(item.key) ? item.key : undefined);
    for (let turn = 0; !id; turn++) {
      const derived = `tx-${sha256(`${file}\n${parentOf(item)}\n${item.key ?? plainTitle(item.title)}\n${turn}`).slice(0, 12)}`;
      if (!tasks.has(derived) && !taken.has(derived)) id = derived;
    }
    ids.set(item, id);
    taken.add(id);
  }
  return ids;
}

/** Each is compared with each, so past this many the search for new titles is given up. */
const MAX_RENAMES = 500;

/** The same description, or mostly the same words in the title. Less could give new work a finished task's place. */
function isRenamed(item: Item, source: Source): boolean {
  if (item.fields.description && digestOf(item.fields.description) === source.fields?.description)
    return true;
  const [now, before] = [item.title, source.title].map((title) => new Set(plainTitle(title).split(" "))) as [
    Set<string>,
    Set<string>,
  ];
  const shared = [...now].filter((word) => before.has(word)).length;
  return shared === Math.min(now.size, before.size) && shared / Math.max(now.size, before.size) >= 0.5;
}

/** An id such as "1" may be another file's. One that tx made names its task wherever it is written. */
function isFreeFor(key: string, tasks: Entities): boolean {
  return !tasks.has(key) || (/^tx-[0-9a-f]{12}$/.test(key) && valueIn(tasks.get(key), "title") !== undefined);
}
