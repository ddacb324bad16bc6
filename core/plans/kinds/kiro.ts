import { attempt } from "../../sync/jsonl.js";
import * as read from "../../sync/values.js";
import { isFields } from "../../text/json.js";
import { type Item, newItem, type Plan } from "../plan.js";
import { readJson } from "../reading/json.js";
import { numberedBoxes } from "../reading/numbered.js";
import { closeGroups, linkStages, putInOrder } from "../reading/order.js";
import type { Outline } from "../reading/outline.js";
import { type Sections, sectionsOf } from "../reading/sections.js";
import type { Kind } from "./kind.js";

const spell = read.speller(["waves", "tasks"]);

/** Kiro's `tasks.md`: numbered boxes in the order of the file, or of a closing block of waves. */
export const kiro: Kind<Outline> = {
  format: "kiro",

  isSurely(outline) {
    const boxes = numberedBoxes(outline);
    const hasMarks =
      /(^|\/)\.kiro\//.test(outline.file) ||
      outline.prose.some((line) => /^\s*(?:- )?[_*]+(?:Requirements?|要件|需求)\s*[:：]/i.test(line));
    return (
      boxes.length > 0 &&
      (hasMarks ||
        wavesBlock(outline) !== undefined ||
        boxes.some(({ isParallel, block }) => isParallel || block.isStarred))
    );
  },

  isLikely: (outline) =>
    numberedBoxes(outline).some(({ number }) => number.includes(".") || /tasks\.md$/i.test(outline.file)),

  read(outline) {
    const units = numberedBoxes(outline);
    const plan = sectionsOf(outline, "kiro", units);
    const waves = readWaves(outline, plan);
    if (waves) return inWaves(plan, waves);

    const parallel = new Set(
      units.flatMap(({ block, isParallel }) => (isParallel ? plan.itemOf.get(block) : [])),
    );
    putInOrder(plan, (item, stage) => parallel.has(item) && parallel.has(stage[0]));
    return plan;
  },
};

function wavesBlock({ fences, lines }: Outline): { line: number; text: string } | undefined {
  const blocks = fences.map(({ start, end }) => ({
    line: start + 2,
    text: lines.slice(start + 1, end - 1).join("\n"),
  }));
  return blocks.findLast(({ text }) => /^\s*\{[^[]*"waves"\s*:/i.test(text));
}

/** The numbers of the tasks in each wave. */
function readWaves(outline: Outline, { invalid }: Plan): string[][] | undefined {
  const block = wavesBlock(outline);
  const json = block && readJson(outline.file, block.text, block.line);
  invalid.push(...(json?.invalid ?? []));
  if (!block || !isFields(json?.value)) return undefined;

  const { waves } = spell(json.value);
  return attempt(invalid, outline.file, block.line, () =>
    read
      .list(waves, "waves")
      .map((wave) =>
        read
          .list(isFields(wave) ? spell(wave).tasks : wave, "a wave's tasks")
          .map(
            (task) => /\d[\d.]*?(?=\.?(?:[^\d.]|$))/.exec(String(isFields(task) ? task.id : task))?.[0] ?? "",
          ),
      ),
  );
}

/** The waves become the groups, so each task is given the text of those that it had. */
function inWaves(plan: Sections, waves: readonly string[][]): Plan {
  const { root, childrenOf } = plan;
  const leavesOf = (item: Item): Item[] =>
    item.isGroup ? (childrenOf.get(item) ?? []).flatMap(leavesOf) : [item];
  const byNumber = new Map(plan.items.map((item) => [item.number, item]));
  const units = leavesOf(root);
  for (const unit of units) leaveGroups(unit, root);

  const groups = waves.flatMap((numbers, at) => {
    const wave = newItem({ title: `Wave ${at + 1}`, parent: root });
    const members = numbers
      .flatMap((number) => byNumber.get(number) ?? [])
      .flatMap(leavesOf)
      .filter(({ parent }) => parent === root);
    for (const member of members) member.parent = wave;
    return members.length > 0 ? wave : [];
  });
  const items = [root, ...groups, ...units];
  closeGroups(items);
  linkStages(groups.filter(({ status }) => status !== "cancelled").map((wave) => [wave]));

  // One that no wave names, such as a checkpoint, follows all that is above it.
  let above: Item[] = [];
  for (const unit of units.filter(({ status }) => status !== "cancelled")) {
    if (unit.parent === root && unit.status !== "done") [unit.after, above] = [above, []];
    above.push(unit);
  }
  return { ...plan, items };
}

function leaveGroups(unit: Item, root: Item): void {
  for (let group = unit.parent as Item; group !== root; group = group.parent as Item) {
    const texts = [
      unit.fields.description,
      (group.number || group.fields.description) && `Part of: ${group.title}`,
      group.fields.description,
    ];
    unit.fields.description = texts.filter(Boolean).join("\n\n");
  }
  unit.parent = root;
}
