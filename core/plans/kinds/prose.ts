import { groupBy } from "../../collections.js";
import { putInOrder } from "../reading/order.js";
import {
  ancestorsOf,
  type Block,
  descendantsOf,
  isTicked,
  type Outline,
  outermost,
  wordsOf,
} from "../reading/outline.js";
import { hold, saysDone, sectionsOf, type Unit } from "../reading/sections.js";
import type { Kind } from "./kind.js";

/** What parts of the work are called, the larger first. */
const WORDS = [
  /^(?:phase|fase|faza|fáze|faz|фаза|этап|етап|阶段|階段|フェーズ|段階|단계|giai đoạn|vaihe)$/iu,
  /^(?:stage|milestone|sprint|wave|slice|etapa|étape|etap|aşama|tahap|pr|commit|week|day|m|p)$/iu,
  /^(?:step|task|change|fix|schritt|paso|passo|stap|steg|krok|adım|шаг|крок|bước|langkah|步骤|步驟|步|ステップ|手順|스텝)$/iu,
  /^(?:part|parte|partie|teil|track|workstream|часть)$/iu,
];
/** A word and a number or letter, or in Chinese and Korean, a number and a word. */
const NUMBERED = [
  /^(?:\d[\d.]*\s+)?(?<word>\p{L}+(?: đoạn)?)[ -]?(?<number>\d{1,6}(?:\.\d+)?[a-z]?|(?<= )(?:[a-z]|[ivx]+|one|two|three|four|five|six|seven|eight|nine|ten)(?=\s*[:.(—–-]|$)|[一二三四五六七八九十]+)(?![\w])/iu,
  /^第?\s*(?<number>\d+|[一二三四五六七八九十]+)\s*(?<word>阶段|階段|段階|步|단계)/u,
];
const DESCRIBES =
  /^(?:option|approach|alternative|decision|risk|issue|problem|question|example|scenario|flow|layer|case|figure|table|level|tier|loop|iteration|session|version|test|goal|finding|pattern|appendix|section|chapter|attempt|round|adr|fr|nfr)$/i;
const NOT_WORK =
  /\b(?:how it works|flows?|design|architecture|algorithm|lifecycle|current|background|context|verif\w+|testing|test plan|rollback|timeline|estimates?|summary|risks?|decisions?|examples?|usage|criteria|alternatives?|progress|status|log|history|out of scope|not in)\b/i;
const WORK =
  /^[\d. ]*(?:(?:detailed|proposed|planned|required|recommended|code) )?(?:implementation|changes|steps|tasks|work|plan|execution|approach)(?: (?:plan|steps|order|details|changes|items|tasks|required))?\W*$/i;
const OPTIONAL = /[([—–-]\s*(?:optional|future|later|stretch)\b|:\s*(?:optional|future)\b/i;

interface Numbered extends Unit {
  word: string;
}

/** A plan in prose, as an agent's plan mode writes one: context, then numbered phases or steps, then risks. */
export const prose: Kind<Outline> = {
  format: "prose",
  isSurely: (outline) => /(^|\/)\.claude\/plans\//.test(outline.file) && partsOf(outline).length > 0,

  // With nothing but headings and lists, it is as likely an outline of tx's own.
  isLikely(outline) {
    const parts = partsOf(outline).map(({ block }) => block);
    if (parts.length < 2) return false;
    const around = new Set([...parts, ...parts.flatMap(ancestorsOf)]);
    const hasBoxes = (block: Block): boolean => descendantsOf(block).some(({ box }) => box !== undefined);
    const hasOtherSection = outline.blocks.some(
      (block) =>
        block.kind === "heading" &&
        !around.has(block) &&
        !hasBoxes(block) &&
        !ancestorsOf(block).some((above) => parts[0]?.level === above.level && around.has(above)),
    );
    const inside = parts.flatMap(({ body, end }) => outline.prose.slice(body, end));
    const hasParagraphs = outline.prose.some((line) => /^\p{L}/u.test(line));
    return (
      hasOtherSection ||
      inside.some((line) => /^\s*\*\*/.test(line)) ||
      (hasParagraphs && !parts.some(hasBoxes))
    );
  },

  read(outline) {
    const plan = sectionsOf(
      outline,
      "prose",
      partsOf(outline).map((unit) => ({ ...unit, isDone: isDone(outline, unit.block) })),
    );
    for (const [block, item] of plan.itemOf)
      if (OPTIONAL.test(block.title)) hold(item, "its plan has it as optional");
    putInOrder(plan);
    return plan;
  },
};

export function partsOf(outline: Outline): Unit[] {
  const numbered = outline.blocks.flatMap((block): Numbered[] => {
    const { word, number } =
      (block.kind === "heading" && NUMBERED.map((form) => form.exec(wordsOf(block))?.groups).find(Boolean)) ||
      {};
    return word && !DESCRIBES.test(word) && !/^(?![mp]$)[a-z]$/i.test(word)
      ? [{ block, word: word.toLowerCase(), number: number?.toLowerCase() }]
      : [];
  });
  const isWork = ({ block }: Unit): boolean =>
    !ancestorsOf(block).some(
      (above) => above.level > 1 && NOT_WORK.test(above.title) && !/implement|phase|step/i.test(above.title),
    );

  const series = [...groupBy(numbered, (unit) => [unit.word, unit]).values()].map((units) => {
    const outer = new Set(outermost(units.map(({ block }) => block)));
    return withoutRepeats(
      units.filter((unit) => outer.has(unit.block) && (isWork(unit) || rankOf(unit) === 0)),
      isWork,
    );
  });
  // In another language the word is not known, and only its numbers show it to be a series.
  const [best] = series
    .filter(
      (units) =>
        units[0] &&
        (rankOf(units[0]) < WORDS.length
          ? units.length > 1 || series.length === 1
          : units.length > 1 &&
            units.every(({ number }, at) => Number(number) - at === Number(units[0]?.number))),
    )
    .sort(
      (left, right) =>
        rankOf(left[0] as Numbered) - rankOf(right[0] as Numbered) || right.length - left.length,
    );
  return best && rankOf(best[0] as Numbered) < WORDS.length ? best : (plainlyNumbered(outline) ?? best ?? []);
}

function rankOf({ word }: Numbered): number {
  const rank = WORDS.findIndex((words) => words.test(word));
  return rank === -1 ? WORDS.length : rank;
}

/** A timeline or a list of tests names the phases again. The longest under each number is the phase itself. */
function withoutRepeats(units: Numbered[], isWork: (unit: Unit) => boolean): Numbered[] {
  const meant = units.some(isWork) ? units.filter(isWork) : units;
  if (meant[0] && rankOf(meant[0]) === 2) return meant;
  const size = ({ block }: Unit): number => block.end - block.start;
  const longest = new Set(
    [...groupBy(meant, (unit) => [unit.number, unit]).values()].map((alike) =>
      alike.reduce((most, unit) => (size(unit) > size(most) ? unit : most)),
    ),
  );
  return meant.filter((unit) => longest.has(unit));
}

/** `1.`, `2.` and so on, as headings or else as a list, in a section that says that it is the work. */
function plainlyNumbered({ blocks }: Outline): Unit[] | undefined {
  const inWork = blocks.filter(
    ({ parent }) => parent?.kind === "heading" && parent.level > 1 && WORK.test(wordsOf(parent)),
  );
  const headings = inWork.filter((block) => block.kind === "heading" && /^\d+[.):]\s/.test(wordsOf(block)));
  const found =
    headings.length > 1 ? headings : inWork.filter(({ kind, isNumbered }) => kind === "item" && isNumbered);
  return found.length > 1 ? outermost(found).map((block) => ({ block })) : undefined;
}

function isDone({ prose: lines }: Outline, block: Block): boolean {
  const boxes = descendantsOf(block).filter(({ box }) => box !== undefined);
  const hasStatus = lines
    .slice(block.body, Math.min(block.end, block.body + 8))
    .some((line) => /^\W*status[*_: ]+(?:✅|(?:done|completed?)\b)/iu.test(line));
  return isTicked(block) || saysDone(block) || hasStatus || (boxes.length > 0 && boxes.every(isTicked));
}
