import { basename, dirname } from "node:path";
import { numberedBoxes } from "../reading/numbered.js";
import { putInOrder } from "../reading/order.js";
import { type Outline, outermost } from "../reading/outline.js";
import { cancel, sectionsOf } from "../reading/sections.js";
import type { Kind } from "./kind.js";

const PLACE = /(?:^|\/)(openspec\/changes\/(archive\/)?.*)\/tasks\.md$/i;

/** An OpenSpec change's `tasks.md`: numbered boxes under numbered headings, in order of dependency. */
export const openSpec: Kind<Outline> = {
  format: "openspec",
  isSurely: ({ file, blocks }) => PLACE.test(file) && blocks.some(({ box }) => box !== undefined),
  isLikely: (outline) =>
    numberedBoxes(outline).some(
      ({ number, block: { parent } }) =>
        parent?.kind === "heading" &&
        parent.title.startsWith(`${number.split(".")[0]}. `) &&
        number.includes("."),
    ),

  read(outline) {
    const numbered = numberedBoxes(outline);
    // With few numbers, the author has not used them to mark the work.
    const boxes = outermost(outline.blocks.filter(({ box }) => box !== undefined));
    const plan = sectionsOf(
      outline,
      "openspec",
      numbered.length * 2 > boxes.length ? numbered : boxes.map((block) => ({ block })),
    );

    const [, folder, archived] = PLACE.exec(outline.file) ?? [];
    if (folder) {
      const reasons = `This is the change ${basename(dirname(outline.file))}. Its reasons are in proposal.md, design.md and specs/, in ${folder}/.`;
      plan.root.fields.description = [reasons, plan.root.fields.description].filter(Boolean).join("\n\n");
    }
    if (archived) for (const item of plan.items) cancel(item, "its change has been archived");
    putInOrder(plan);
    return plan;
  },
};
