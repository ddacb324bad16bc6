import { putInOrder } from "../reading/order.js";
import { ancestorsOf, type Block, isTicked, type Outline, outermost, wordsOf } from "../reading/outline.js";
import { saysDone, sectionsOf, type Unit } from "../reading/sections.js";
import type { Kind } from "./kind.js";

const TASK =
  /^(?:task|任务|任務|タスク|tarea|tarefa|tâche|aufgabe|задача|작업)\s*(\d+[a-z]?(?:\.\d+)?)(?![\d-])/i;
const STEP = /^\s*(?:[-*] \[.?\] |#+ )?\*{0,2}step \d/i;

/** A plan of superpowers': `Task N` headings, each with its files, steps and code. */
export const superpowers: Kind<Outline> = {
  format: "superpowers",

  isSurely: (outline) =>
    tasksIn(outline).length > 0 &&
    (/(^|\/)superpowers\//.test(outline.file) ||
      outline.prose.some(
        (line) =>
          /for (agentic workers|claude):|superpowers:/i.test(line) || /^(?:- \[.\] )?\*\*step \d/i.test(line),
      )),

  isLikely: (outline) =>
    tasksIn(outline).some(
      (block) => !wordsOf(block).match(TASK)?.[1]?.includes(".") && hasMoreThanAList(outline, block),
    ),

  read(outline) {
    const tasks = tasksIn(outline);
    const around = new Set(tasks.flatMap(ancestorsOf));
    const places = new Map(outline.blocks.map((block, at) => [block, at]));

    const units = tasks.map((block, index): Unit => {
      const rest = outline.blocks.slice(
        (places.get(block) as number) + 1,
        places.get(tasks[index + 1] as Block),
      );
      takeInStrays(outline, block, rest, around, tasks[index + 1]);
      const steps = rest.filter(({ start, box }) => start < block.end && box !== undefined);
      const isDone = isTicked(block) || saysDone(block) || (steps.length > 0 && steps.every(isTicked));
      return { block, number: TASK.exec(wordsOf(block))?.[1], isDone };
    });
    const plan = sectionsOf(outline, "superpowers", units);
    putInOrder(plan);
    return plan;
  },
};

function tasksIn({ blocks }: Outline): Block[] {
  return outermost(
    blocks.filter((block) => block.kind === "heading" && block.level > 1 && TASK.test(wordsOf(block))),
  );
}

function hasMoreThanAList({ prose }: Outline, { body, end }: Block): boolean {
  return prose.slice(body, end).some((line) => /^\s*\*\*/.test(line));
}

/** A heading that has got out of a code block does not end a task that has steps after it, nor hold the next task. */
function takeInStrays(
  { prose }: Outline,
  task: Block,
  rest: readonly Block[],
  around: ReadonlySet<Block>,
  next?: Block,
): void {
  const limit = next?.start ?? prose.length;
  const lastStep = task.start + prose.slice(task.start, limit).findLastIndex((line) => STEP.test(line));
  const strays = rest.filter(
    ({ kind, level, start }) => kind === "heading" && level <= task.level && start < lastStep,
  );
  if (strays.length === 0) return;

  task.end =
    rest.find(({ kind, level, start }) => kind === "heading" && level <= task.level && start > lastStep)
      ?.start ?? limit;
  for (const stray of strays) {
    for (const child of around.has(stray) ? stray.children : [])
      if (child.start >= task.end) child.parent = task.parent;
    stray.parent = task;
  }
}
