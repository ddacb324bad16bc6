import { ancestorsOf, type Block, type Outline } from "./outline.js";
import type { Unit } from "./sections.js";

const NUMBER = /^(\*\*)?(\d+(?:\.\d+[a-z]?)*)(\.?)(\\?\*(?!\*))?(?:\*\*)?[:)]?\s+/i;
const PARALLEL = /^(?:\*\*)?[([]P[)\]](?:\*\*)?\s*|\s+\(P\)$/i;

export interface NumberedUnit extends Unit {
  number: string;
  isParallel: boolean;
}

/** Boxes such as `2.` and `2.1`. One belongs under the number that it extends, however it is indented. */
export function numberedBoxes({ blocks }: Outline): NumberedUnit[] {
  const byNumber = new Map<string, Block>();
  return blocks.flatMap((block) => {
    const [whole, , number, dot, star] = (block.box !== undefined && NUMBER.exec(block.title)) || [];
    if (!whole || !number) return [];
    const extended = byNumber.get(number.replace(/\.?[^.]+$/, ""));
    // A step or a criterion may begin with a figure too.
    const isInBox = ancestorsOf(block).some(({ box }) => box !== undefined);
    if (!number.includes(".") && (isInBox || (!dot && number.length > 2))) return [];
    byNumber.set(number, block);

    const rest = block.title.slice(whole.length);
    const words = rest.replace(PARALLEL, "");
    const title = `${number}${dot} ${words.split("**").length % 2 === 0 ? words.replace("**", "") : words}`;
    const labels = star || block.isStarred ? ["optional"] : [];
    return {
      block,
      number,
      title,
      labels,
      isParallel: words !== rest,
      under: extended && sectionOf(extended) === sectionOf(block) ? extended : undefined,
    };
  });
}

function sectionOf(block: Block): Block | undefined {
  return ancestorsOf(block).find(({ kind }) => kind === "heading");
}
