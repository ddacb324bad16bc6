import * as graph from "../../api/operations/graph.js";
import { ValidationError } from "../../core/errors.js";
import { drawDot, drawMermaid } from "../../core/graph/draw.js";
import type { Task } from "../../core/tasks/task.js";
import { some, suggest } from "../../core/text/words.js";
import type { Command, Commands } from "../command.js";
import { commandFor } from "../command-for.js";
import { table } from "../terminal/table.js";
import { block, type Line } from "../terminal/text.js";
import { dim } from "../views/common.js";
import { graphView } from "../views/graph.js";
import { taskTable, treeView, whyView } from "../views/tasks.js";

const DRAWINGS: Record<string, typeof graphView> = {
  text: graphView,
  mermaid: (found) => block(drawMermaid(found), ""),
  dot: (found) => block(drawDot(found), ""),
};

function link(operation: typeof graph.block | typeof graph.unblock): Command {
  return {
    summary: operation.description,
    args: "<id> <blocker>",
    async run(cli) {
      const result = await cli.call(operation, { taskId: cli.args[0], blockerId: cli.args[1] });
      if (result.warning) cli.warn(result.warning);
      await cli.print(result, ({ task }) => [`${task.id} waits for ${some(task.blockedBy) || "nothing"}`]);
    },
  };
}

function labelsLine({ id, labels }: Task): Line[] {
  return [`${id} has ${labels.length > 0 ? `the labels ${labels.join(", ")}` : "no labels"}`];
}

export const commands: Commands = {
  block: link(graph.block),
  unblock: link(graph.unblock),
  children: commandFor(graph.children, taskTable("It has no children."), { id: "<id>" }),
  blockers: commandFor(graph.blockers, taskTable("It has no blockers."), { id: "<id>" }),
  blocking: commandFor(graph.blocking, taskTable("Nothing waits for it."), { id: "<id>" }),
  path: commandFor(graph.path, taskTable(""), { id: "<id>" }),
  tree: commandFor(graph.tree, treeView, { id: "[id]" }),

  graph: {
    summary: "Draw the graph of tasks, or the part around one, and mark its longest chain.",
    args: "[id]",
    options: [["-f, --format <format>", "text (the default), mermaid or dot"]],
    async run(cli) {
      const format = String(cli.options.format ?? "text").toLowerCase();
      const view = Object.hasOwn(DRAWINGS, format) ? DRAWINGS[format] : undefined;
      if (!view)
        throw new ValidationError(`there is no format "${format}"`, suggest(format, Object.keys(DRAWINGS)));
      await cli.print(await cli.call(graph.graph, { id: cli.args[0] }), view);
    },
  },

  why: commandFor(graph.why, whyView, { id: "<id>" }),
  "label assign": commandFor(graph.assign, labelsLine, { taskId: "<id>", name: "<name>" }),
  "label unassign": commandFor(graph.unassign, labelsLine, { taskId: "<id>", name: "<name>" }),

  "label list": commandFor(graph.labels, (labels) => {
    const rows = labels.map(({ name, count }) => [name, String(count)]);
    return rows.length > 0
      ? table(rows, { header: ["label", "tasks"], right: [1] })
      : [dim("No labels are in use.")];
  }),
};
