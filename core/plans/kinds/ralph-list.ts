import { basename } from "node:path";
import type { Item } from "../plan.js";
import { putInOrder } from "../reading/order.js";
import { ancestorsOf, type Block, isTicked, type Outline, outermost, wordsOf } from "../reading/outline.js";
import { hold, saysDone, sectionsOf, type Unit } from "../reading/sections.js";
import type { Kind } from "./kind.js";
import { partsOf } from "./prose.js";

const PRIORITIES = [
  /^(?:critical|urgent|highest)\b|^p0\b|^priority 0\b/i,
  /^high\b|^p1\b|^priority 1\b/i,
  /^(?:medium|normal)\b|^p2\b|^priority 2\b/i,
  /^low\b|^p3\b|^priority 3\b/i,
];
const OPTIONAL = /\b(?:optional|future|nice[ -]to[ -]have|stretch|someday|icebox|later)\b/i;
const FINISHED = /^(?:recently )?(?:completed?|done|finished|resolved)\b/i;
const NOTES =
  /^[\d. ]*(?:[\w&/-]+ ){0,2}(?:notes?|learnings?|lessons(?: learned)?|questions|status|logs?|history|legend|criteria|definition of done|done when|references|assumptions|decisions|conventions|how to use.*|how this.*|out of scope|non-goals)\W*(?:\(.*\))?$/i;
const WORK =
  /\b(?:priority|priorit[iy]\w+|todo|to do|tasks|remaining|next|backlog|work items|in progress|milestone|bugs)\b/i;

/** A list for a Ralph loop, which takes the most pressing box, one at a time. */
export const ralphList: Kind<Outline> = {
  format: "ralph",

  isSurely: (outline) =>
    (/^@?fix[_-]?plan\.md$/i.test(basename(outline.file)) || /(^|\/)\.ralph\//.test(outline.file)) &&
    unitsOf(outline).length > 0,

  isLikely(outline) {
    const { file, blocks } = outline;
    const isNamed =
      /^@?implementation[_-]plan\.md$/i.test(basename(file)) ||
      /\b(?:ralph|fix plan)\b/i.test(blocks[0]?.title ?? "");
    const units = unitsOf(outline);
    const ranked = new Set(
      units.flatMap(({ block }) =>
        ancestorsOf(block).filter(
          (above) => /priority|^p\d/i.test(wordsOf(above)) && priorityOf(above) !== -1,
        ),
      ),
    );
    if (!isNamed) return ranked.size > 1;

    // Boxes that leave most phases out are not the work, only checks on it.
    const parts = partsOf(outline).map(({ block }) => block);
    const around = new Set(
      units.flatMap(({ block }) =>
        block.box === undefined && ranked.size === 0 ? [] : [block, ...ancestorsOf(block)],
      ),
    );
    return (
      units.length > 0 &&
      parts.filter((part) => around.has(part) || saysDone(part)).length * 2 >= parts.length
    );
  },

  read(outline) {
    const plan = sectionsOf(outline, "ralph", unitsOf(outline));
    const ranks = new Map<Item, number>();
    for (const [block, item] of plan.itemOf) {
      ranks.set(item, block.kind === "heading" ? priorityOf(block) : -1);
      if (ancestorsOf(block).some((above) => above.level > 1 && OPTIONAL.test(above.title)))
        hold(item, "its plan has it as optional");
    }

    // Sections that name their priority change places with one another, and the rest keep theirs.
    for (const siblings of plan.childrenOf.values()) {
      const rankOf = (item: Item): number => ranks.get(item) ?? -1;
      const sorted = siblings
        .filter((item) => rankOf(item) !== -1)
        .sort((left, right) => rankOf(left) - rankOf(right))
        .reverse();
      for (const [at, item] of siblings.entries())
        if (rankOf(item) !== -1) siblings[at] = sorted.pop() as Item;
    }
    putInOrder(plan);
    return plan;
  },
};

function priorityOf(block: Block): number {
  return PRIORITIES.findIndex((form) => form.test(wordsOf(block)));
}

/** Its boxes; or with none, whatever is listed in the sections that are about work. */
function unitsOf(outline: Outline): Unit[] {
  const listed = outline.blocks.filter((block) => !isNote(outline, block));
  const boxes = listed.filter(({ box }) => box !== undefined);
  if (boxes.length > 0) return outermost(boxes).map((block) => ({ block, number: numberOf(block) }));

  const isSection = (block?: Block): boolean =>
    block?.kind === "heading" &&
    block.level > 1 &&
    (WORK.test(block.title) || priorityOf(block) !== -1 || FINISHED.test(wordsOf(block)));
  const entries = listed.filter((block) => isSection(block.parent) && !isSection(block));
  const withHeadings = new Set(entries.flatMap(({ kind, parent }) => (kind === "heading" ? parent : [])));
  return outermost(entries.filter(({ kind, parent }) => kind === "heading" || !withHeadings.has(parent))).map(
    (block) => {
      const cells = block.kind === "row" ? block.title.split("|").map((cell) => cell.trim()) : [];
      const isDone =
        isTicked(block) ||
        saysDone(block) ||
        cells.some((cell) => FINISHED.test(cell)) ||
        ancestorsOf(block).some((above) => FINISHED.test(wordsOf(above)) || saysDone(above));
      return {
        block,
        isDone,
        title:
          cells.find((cell) => /\p{L}{2}.* \S/u.test(cell)) ?? cells.find((cell) => /\p{L}{3}/u.test(cell)),
      };
    },
  );
}

/** Criteria have a heading, or a line of their own above the list. */
function isNote({ prose }: Outline, block: Block): boolean {
  if (
    ancestorsOf(block).some(
      (above) =>
        above.level > 1 && NOTES.test(wordsOf(above)) && !/^\W*(?:phase|milestone|p\d)/i.test(above.title),
    )
  )
    return true;
  const from = Math.max(block.parent?.body ?? 0, block.start - 40);
  const label = prose.slice(from, block.start).findLast((line) => /^(?:\*\*|\p{L})/u.test(line)) ?? "";
  return (
    block.kind === "item" &&
    /^\W*(?:(?:acceptance|success|exit)(?: criteria)?|definition of done|done when|legend)\W*$/i.test(label)
  );
}

function numberOf(block: Block): string | undefined {
  return /^(?:[A-Z]{1,6}-?)?\d+(?:\.\d+)*(?=[.:)]?\s)/.exec(wordsOf(block))?.[0];
}
