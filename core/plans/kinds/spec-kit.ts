import { isClosed } from "../../tasks/task.js";
import type { Item } from "../plan.js";
import { addStatedLinks, putInOrder } from "../reading/order.js";
import { type Block, isTicked, type Outline } from "../reading/outline.js";
import { type Sections, saysDone, sectionsOf, type Unit } from "../reading/sections.js";
import type { Kind } from "./kind.js";

const ID = /^[*`[]{0,3}(T\d{3,}[a-z]?(?:[.-]\d{1,2}[a-z]?)?)(?![\w–-])[*`\]:.]{0,4}\s*/i;
const TAG = /^[*`]{0,2}\[(P|[\w-]*US-?\d+[\w,/ +-]*)\][*`:]{0,3}\s*/i;
const STORY = /\b(?:US|User Story ?|Story )-?(\d+)\b/gi;
const DEPENDS =
  /\b(?:depends?(?: on)?|dependencies|deps|requires|after|blocked by)[*_:\s]+((?:T\d+[a-z]?|[\s,&+–-]|and\b)+)/gi;

/** Spec Kit's `tasks.md`: boxes that begin with an id, under phases. */
export const specKit: Kind<Outline> = {
  format: "spec-kit",
  isSurely: (outline) => unitsOf(outline).filter(({ block }) => block.box).length > 1 && isPhased(outline),
  isLikely: (outline) => unitsOf(outline).length > (isPhased(outline) ? 0 : 2),

  read(outline) {
    const units = unitsOf(outline);
    const plan = sectionsOf(outline, "spec-kit", units);
    const parallel = new Set(
      units.flatMap(({ block, isParallel }) => (isParallel ? plan.itemOf.get(block) : [])),
    );
    const storyOf = storiesOf(plan);
    const lastOfStory = new Map<string | undefined, Item>();
    const stated: Array<[Item, Item]> = [];
    for (const [phase, story] of storyOf) {
      if (lastOfStory.has(story)) stated.push([phase, lastOfStory.get(story) as Item]);
      lastOfStory.set(story, phase);
    }

    putInOrder(plan, (item, stage) => {
      const last = stage.at(-1) as Item;
      if (item.isGroup && !item.number) return storyOf.has(item) && storyOf.has(last);
      // A story's tests are written to fail first.
      return (
        parallel.has(item) && parallel.has(last) && !(item.labels.length > 0 && isTest(last) && !isTest(item))
      );
    });
    addStatedLinks(plan.items, [
      ...stated,
      ...taskLinks(plan.items),
      ...storyLinks(outline, lastOfStory),
      ...fileLinks(plan.items, storyOf),
    ]);
    return plan;
  },
};

function isPhased({ file, blocks }: Outline): boolean {
  return (
    /tasks\.md$/i.test(file) ||
    blocks.some(({ kind, title }) => (kind === "heading" ? /\bphase \d/i.test(title) : title.includes("[P]")))
  );
}

function unitsOf({ blocks }: Outline): Array<Unit & { isParallel: boolean }> {
  const numbered = blocks.filter(
    ({ kind, box, title }) => (box !== undefined || kind === "heading") && ID.test(untagged(title).rest),
  );
  // Where the tasks are headings, a closing checklist may name them again.
  const headings = new Set(numbered.flatMap(({ kind, title }) => (kind === "heading" ? idIn(title) : [])));
  return numbered.filter(({ kind, title }) => kind === "heading" || !headings.has(idIn(title))).map(unitOf);
}

function unitOf(block: Block): Unit & { isParallel: boolean } {
  const before = untagged(block.title);
  const after = untagged(before.rest.replace(ID, ""));
  const tags = [...before.tags, ...after.tags];
  const number = idIn(block.title);
  const rest = after.rest.split("**").length % 2 === 0 ? after.rest.replace("**", "") : after.rest;
  const isDone = isTicked(block) || (block.kind === "heading" && saysDone(block));
  return {
    block,
    number,
    title: `${number} ${rest}`,
    isDone,
    labels: tags.filter((tag) => tag !== "P"),
    isParallel: tags.includes("P") || / \[P\]$/i.test(rest),
  };
}

function idIn(title: string): string {
  return (ID.exec(untagged(title).rest)?.[1] ?? "").replace(/^t/, "T");
}

function untagged(text: string): { tags: string[]; rest: string } {
  const [whole, tag] = TAG.exec(text) ?? [];
  if (!whole || !tag) return { tags: [], rest: text.replace(/^[✅✔✓]\s*/u, "") };
  const { tags, rest } = untagged(text.slice(whole.length));
  return { tags: [tag.toUpperCase(), ...tags], rest };
}

function isTest({ title }: Item): boolean {
  return /\btests?\b|[._](?:test|spec)\.|\btest_/i.test(title);
}

/** The phases that are each one story's, with its number. */
function storiesOf({ items, childrenOf }: Sections): Map<Item, string> {
  const labelsIn = (item: Item): string[] =>
    item.isGroup ? (childrenOf.get(item) ?? []).flatMap(labelsIn) : [item.labels.join() || "none"];
  const found = new Map<Item, string>();
  for (const item of items.filter(({ isGroup, parent, number }) => isGroup && parent && !number)) {
    if (found.has(item.parent as Item)) continue;
    const labels = new Set(labelsIn(item));
    const [story, other] = new Set(
      [...`${item.title} ${labels.size === 1 ? [...labels] : ""}`.matchAll(STORY)].map(
        ([, number]) => number,
      ),
    );
    if (story && !other && !/^\W*(?:phase [\d.]+\W+)?(?:tests?|implementation) for\b/i.test(item.title))
      found.set(item, story);
  }
  return found;
}

/** `(depends on T007, T008)`, and ranges such as `T012-T014`. */
function taskLinks(items: readonly Item[]): Array<[Item, Item]> {
  const places = new Map(items.map(({ number }, at) => [number?.toUpperCase(), at]));
  return items.flatMap((item) => {
    const lists = item.number ? [...`${item.title}\n${item.fields.description ?? ""}`.matchAll(DEPENDS)] : [];
    const ranges = lists.flatMap(([, list = ""]) => [
      ...list.toUpperCase().matchAll(/(T\d+[A-Z]?)(?:\s*[–-]\s*(T\d+[A-Z]?))?/g),
    ]);
    const blockers = ranges.flatMap(([, from, to = from]) =>
      places.has(from) ? items.slice(places.get(from), (places.get(to) ?? -1) + 1) : [],
    );
    return blockers
      .filter(({ number, status }) => number && status !== "cancelled")
      .map((blocker): [Item, Item] => [item, blocker]);
  });
}

/** The closing section on order says in a line for each story which others it needs. */
function storyLinks({ prose }: Outline, phaseOf: ReadonlyMap<string | undefined, Item>): Array<[Item, Item]> {
  return prose.flatMap((line) => {
    const [, story, rest = ""] = /^\W*(?:phase \d+\W+)?(?:US|User Story ?)(\d+)\b(.*)/i.exec(line) ?? [];
    const clauses = rest
      .split(/[.;]| - /)
      .filter((clause) => !/\b(?:no|not|may|independent\w*|without)\b/i.test(clause));
    const needed = clauses.flatMap((clause) => [
      ...(/\b(?:depends? on|requires|needs|after|builds on|extends)\b(.*)/i.exec(clause)?.[1] ?? "").matchAll(
        STORY,
      ),
    ]);
    const phase = phaseOf.get(story);
    return needed.flatMap(
      ([, other]): Array<[Item, Item]> =>
        phase && other !== story && phaseOf.has(other) ? [[phase, phaseOf.get(other) as Item]] : [],
    );
  });
}

/** Stories go side by side only while they are in different files. */
function fileLinks(items: readonly Item[], storyOf: ReadonlyMap<Item, string>): Array<[Item, Item]> {
  const phaseOf = ({ parent }: Item): Item | undefined =>
    typeof parent !== "object" ? undefined : storyOf.has(parent) ? parent : phaseOf(parent);
  const lastIn = new Map<string, Item>();
  return items
    .filter((item) => !item.isGroup && !isClosed(item.status) && phaseOf(item))
    .flatMap((item) => {
      const [file] = /\b(?:in|to|at) `?((?:[\w.@[\]()-]+\/)+[\w.-]+\.\w+)/i.exec(item.title)?.slice(1) ?? [];
      const earlier = file ? lastIn.get(file) : undefined;
      if (file) lastIn.set(file, item);
      return earlier && phaseOf(earlier) !== phaseOf(item) ? [[item, earlier] as [Item, Item]] : [];
    });
}
