import { groupBy } from "../collections.js";
import { type Entities, valueIn } from "../sync/registers.js";
import { sha256 } from "../text/hash.js";
import type { Item } from "./plan.js";
import type { Source } from "./source.js";

export function digestOf(value: unknown): string {
  return sha256(JSON.stringify(value)).slice(0, 8);
}

export function plainTitle(title: string): string {
  return title.toLowerCase().replace(/[`*]/g, "").replace(/\s+/g, " ").trim();
}

/** Without the number, tags and ticks that other tools put around a title, and that change as the plan does. */
function bareTitle(title: string): string {
  return plainTitle(title)
    .replace(/\[(?:p|[\w-]*us-?\d+|.?)\]|\(p\)|~~|[✅✔✓☑]\ufe0f?|[([](?:done|completed?)[)\]]/gu, "")
    .replace(/^[\s\\]*(?:\p{L}+ ?|#)?\d+[a-z]?(?:\.\d+)*[.:)]*\s+(?:[—–-] )?(?=\S)/u, "")
    .replace(/\s+/g, " ")
    .trim();
}

/** A loop adds its notes to a title, after a dash or in brackets. A long one may also have been wrapped or cut. */
function stemOf(title: string): string {
  return (bareTitle(title).split(/ [—–-] | \(/, 1)[0] ?? "").slice(0, 60);
}

interface ItemsToIdentify {
  items: readonly Item[];
  file: string;
  earlier: ReadonlyMap<string, Source>;
  /** Whether the plan is in one of tx's own formats, whose titles are taken as they are. */
  isOwn: boolean;
  isFree(id: string): boolean;
  tasks: Entities;
}

/**
 * Finds the task that each item stands for, among those that came from its file, and gives the others ids.
 * Those follow from the file's name and the titles, so two clones that import one plan get the same tasks.
 */
export function identify({ items, file, earlier, isOwn, isFree, tasks }: ItemsToIdentify): Map<Item, string> {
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
  // A key that was read before the kind was known may be from another field.
  const isKeyed = (source: Source): boolean =>
    source.key !== undefined && (isOwn || source.format !== undefined);
  const canBe = (item: Item, source: Source): boolean => !item.key || !isKeyed(source);
  const place = (source: Source): string =>
    earlier.has(source.parentId ?? "") ? (source.parentId ?? "") : "";

  match(
    (item) => item.key,
    (source) => (isKeyed(source) ? source.key : undefined),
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
  for (const plain of isOwn ? [] : [bareTitle, stemOf]) {
    match(
      (item) => `${parentOf(item)}\n${plain(item.title)}`,
      (source) => `${place(source)}\n${plain(source.title)}`,
      canBe,
    );
    match(
      (item) => plain(item.title),
      (source) => plain(source.title),
      canBe,
    );
  }
  if (!isOwn)
    match(
      (item) => item.number ?? item.key,
      (source) => source.number ?? source.key ?? numberIn(source.title),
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
  // So that items of one title do not each search from the start for a free id.
  const turns = new Map<string, number>();
  for (const item of items) {
    // An id such as "1" may be another file's. One that tx made names its task wherever it is written.
    const { key } = item;
    const isKeyFree =
      key &&
      !taken.has(key) &&
      (isFree(key) || (/^tx-[0-9a-f]{12}$/.test(key) && valueIn(tasks.get(key), "title") !== undefined));
    let id = ids.get(item) ?? (isKeyFree ? key : undefined);
    const seed = id ? "" : `${file}\n${parentOf(item)}\n${key ?? plainTitle(item.title)}`;
    for (let turn = turns.get(seed) ?? 0; !id; turn++) {
      const derived = `tx-${sha256(`${seed}\n${turn}`).slice(0, 12)}`;
      if (isFree(derived) && !taken.has(derived)) id = derived;
      if (turn > 0) turns.set(seed, turn);
    }
    ids.set(item, id);
    taken.add(id);
  }
  return ids;
}

/** The number in a title that was taken as it stood. */
function numberIn(title: string): string | undefined {
  return /^\W*(?:\p{L}+ )?(T?\d+[a-z]?(?:\.\d+)*)\b/u.exec(title)?.[1];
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
