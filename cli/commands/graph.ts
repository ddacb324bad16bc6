import * as graph from "../../api/operations/graph.js";
import { ValidationError } from "../../core/errors.js";
import { drawDot, drawMermaid } from "../../core/graph/draw.js";
import { some, suggest } from "../../core/text/words.js";
import type { Command, Commands } from "../command.js";
import { table } from "../terminal/table.js";
import { block } from "../terminal/text.js";
import { dim } from "../views/common.js";
import { graphView } from "../views/graph.js";
import { taskTable, treeView, whyView } from "../views/tasks.js";

const DRAWINGS: Record<string, typeof graphView> = {
  text: graphView,
  mermaid: (found) => block(drawMermaid(found), ""),
  dot: (found) => block(drawDot(found), ""),
};

function link(operation: Omit<typeof graph.block, "signature">): Command {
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

function related(operation: Omit<typeof graph.children, "signature">, empty: string): Command {
  return {
    summary: operation.description,
    args: "<id>",
    run: async (cli) => cli.print(await cli.call(operation, { id: cli.args[0] }), taskTable(empty)),
  };
}

function labelling(operation: Omit<typeof graph.assign, "signature">): Command {
  return {
    summary: operation.description,
    args: "<id> <name>",
    async run(cli) {
      const task = await cli.call(operation, { taskId: cli.args[0], name: cli.args[1] });
      await cli.print(task, ({ id, labels }) => [
        `${id} has ${labels.length > 0 ? `the labels ${labels.join(", ")}` : "no labels"}`,
      ]);
    },
  };
}

export const commands: Commands = {
  block: link(graph.block),
  unblock: link(graph.unblock),
  children: related(graph.children, "It has no children."),
  blockers: related(graph.blockers, "It has no blockers."),
  blocking: related(graph.blocking, "Nothing waits for it."),
  path: related(graph.path, ""),

  tree: {
    summary: graph.tree.description,
    args: "[id]",
    run: async (cli) => cli.print(await cli.call(graph.tree, { id: cli.args[0] }), treeView),
  },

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

  why: {
    summary: graph.why.description,
    args: "<id>",
    run: async (cli) => cli.print(await cli.call(graph.why, { id: cli.args[0] }), whyView),
  },

  "label assign": labelling(graph.assign),
  "label unassign": labelling(graph.unassign),
  "label list": {
    summary: graph.labels.description,
    async run(cli) {
      await cli.print(await cli.call(graph.labels, {}), (labels) => {
        const rows = labels.map(({ name, count }) => [name, String(count)]);
        return rows.length > 0
          ? table(rows, { header: ["label", "tasks"], right: [1] })
          : [dim("No labels are in use.")];
      });
    },
  },
};
