import { basename, dirname } from "node:path";
import { clip } from "../../text/words.js";
import { type Item, newItem, type Plan, type PlanFormat } from "../plan.js";
import { commandIn } from "./checks.js";
import { type Block, isTicked, type Outline, wordsOf } from "./outline.js";

const MAX_TITLE = 300;
const TICKS = /\s*[✅✔✓☑]\ufe0f?/gu;
const SAYS_DONE = /[✅✔✓☑]|(?:[([]|[—–:-] |\s\*\*)(?:done|completed?|finished|shipped)\W*$/iu;
const SAYS_DROPPED =
  /^(?:[\w.:]+ ){0,2}~~[^~]+~~|(?:[([]|[—–] |- |\*\*)(?:deferred|cancell?ed|skipped|dropped|postponed|obsolete|won'?t (?:do|fix))\b/i;
const VERIFY = /^\s*(?:[-*+] )?[*_]{0,2}verify[*_]{0,2}:[*_]{0,2}(.*)$/i;

/** What a reader makes of a block that is work. */
export interface Unit {
  block: Block;
  title?: string;
  number?: string;
  labels?: string[];
  isDone?: boolean;
  /** The block that it belongs under, if not the one that it is in. */
  under?: Block;
}

/** A plan, and where each of its items came from. */
export interface Sections extends Plan {
  root: Item;
  itemOf: Map<Block, Item>;
  childrenOf: Map<Item, Item[]>;
}

/**
 * Makes a plan of the blocks that are work. Those around them become groups, under one for the whole file, and
 * every other line is the text of the nearest that encloses it. So nothing is lost, and nothing else is run.
 */
export function sectionsOf(outline: Outline, format: PlanFormat, units: readonly Unit[]): Sections {
  const { file, lines, blocks } = outline;
  const unitOf = new Map(units.map((unit) => [unit.block, unit]));
  const [first] = blocks;
  const top = first?.level === 1 && !unitOf.has(first) ? first : undefined;
  const above = (block: Block): Block | undefined =>
    [unitOf.get(block)?.under ?? block.parent].find((found) => found !== top);

  const kept = new Set<Block>();
  for (const { block } of units)
    for (let next: Block | undefined = block; next && !kept.has(next); next = above(next)) kept.add(next);

  const root = newItem({ title: top?.title || nameOf(file), isGroup: true });
  const [itemOf, childrenOf] = [new Map<Block, Item>(), new Map<Item, Item[]>([[root, []]])];
  const owners: Array<Item | undefined> = lines.map(() => root);
  if (top) owners.fill(undefined, top.start, top.body);

  for (const block of blocks.filter((found) => kept.has(found))) {
    const parent = itemOf.get(above(block) as Block) ?? root;
    const item = itemFor(block, parent, unitOf.get(block));
    parent.isGroup = true;
    itemOf.set(block, item);
    childrenOf.set(item, []);
    childrenOf.get(parent)?.push(item);
    owners.fill(item, block.start, block.end);
    if (block.title.length <= MAX_TITLE && block.kind !== "row")
      owners.fill(undefined, block.start, block.body);
  }
  describe(outline, owners, itemOf);

  const isContext = (block: Block): boolean =>
    block.kind === "heading" &&
    block !== top &&
    !kept.has(block) &&
    (!above(block) || itemOf.get(above(block) as Block)?.isGroup === true);
  const items = units.length > 0 ? [root, ...itemOf.values()] : [];
  return {
    format,
    items,
    invalid: [],
    context: blocks.filter(isContext).map(wordsOf),
    root,
    itemOf,
    childrenOf,
  };
}

export function saysDone({ title }: Block): boolean {
  return SAYS_DONE.test(title);
}

/** Keeps an item from running until a person resets it. */
export function hold(item: Item, statusReason: string): void {
  if (!item.status) Object.assign(item, { status: "blocked", statusReason });
}

export function cancel(item: Item, statusReason: string): void {
  if (item.status !== "done") Object.assign(item, { status: "cancelled", statusReason });
}

function itemFor(block: Block, parent: Item, unit?: Unit): Item {
  const given = (unit?.title ?? block.title)
    .replace(TICKS, "")
    .replace(/^(\*\*|__)(?!.*\1.*\1)(.+)\1$/, "$2")
    .trim();
  const title = clip(given || `Line ${block.start + 1}`, MAX_TITLE);
  const item = newItem({
    line: block.start + 1,
    number: unit?.number,
    title,
    parent,
    labels: unit?.labels ?? [],
  });
  if (unit && (unit.isDone ?? isTicked(block))) item.status = "done";
  if (SAYS_DROPPED.test(block.title) || parent.status === "cancelled")
    cancel(item, "its plan says that it is not to be done");
  return item;
}

/** Gives each item its lines. */
function describe(
  { lines, prose }: Outline,
  owners: ReadonlyArray<Item | undefined>,
  itemOf: ReadonlyMap<Block, Item>,
): void {
  const boxes = new Set(
    [...itemOf].flatMap(([{ kind }, item]) => (kind === "item" && !item.isGroup ? item : [])),
  );
  const texts = new Map<Item, string[]>();

  for (const [at, owner] of owners.entries()) {
    if (!owner || (/^(-{3,}|\*{3,})$/.test(prose[at] ?? "") && prose[at] === lines[at])) continue;
    if (!texts.has(owner)) texts.set(owner, []);
    texts.get(owner)?.push(lines[at] as string);
    // Under a heading, such a line belongs to one step among many, and may be meant to fail.
    const check = boxes.has(owner) && commandIn(VERIFY.exec(prose[at] ?? "")?.[1] ?? "");
    if (check) owner.fields.verify = owner.fields.verify ? `${owner.fields.verify} && ${check}` : check;
  }

  for (const [item, text] of texts) {
    const margin = text.reduce(
      (least, line) => (line ? Math.min(least, line.search(/\S/)) : least),
      Infinity,
    );
    const description = text
      .map((line) => line.slice(margin))
      .join("\n")
      .replace(/\n{3,}/g, "\n\n")
      .replace(/^\n+|\n+$/g, "");
    if (description) item.fields.description = description;
  }
}

/** A file named only for its kind is known by its folder. */
function nameOf(file: string): string {
  return (/^tasks\.\w+$/i.test(basename(file)) && basename(dirname(file))) || basename(file);
}
