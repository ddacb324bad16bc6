import * as tasks from "../../api/operations/tasks.js";
import type { Command, Commands } from "../command.js";
import { commandFor, text } from "../command-for.js";
import type { Invocation } from "../invocation.js";
import * as values from "../values.js";
import { announce, doneView, taskDetail, taskTable } from "../views/tasks.js";

const FIELDS: Command["options"] = [
  ["-d, --description <text>", "what to do, in full; - reads stdin"],
  ["-s, --score <number>", "priority; higher runs first"],
  ["-p, --parent <id>", "the task that this is part of"],
  ["--label <name>", "a label to give it; may be repeated", "many"],
  ["--blocked-by <id>", "a task that it must wait for; may be repeated", "many"],
  ["--verify <command>", "a shell command that must pass"],
  ["--result-schema <schema>", "a JSON Schema for its result, or a file that holds one"],
  ["--agent <name>", "the agent profile that must run it"],
  ["--not-before <time>", "hold it back until then: 2h, 22:00, tomorrow, 2026-03-01 or 2026-03-01T22:00"],
  ["--due <time>", "when it should be done, in the same forms; `tx attention` lists it from a day before"],
  ["--metadata <json>", "your own data, as a JSON object"],
];

const HUMAN = ["--human", "act as a person, who may complete a task with open blockers or children"] as const;

async function fieldsOf(cli: Invocation): Promise<Record<string, unknown>> {
  const { options } = cli;
  return {
    description: await cli.text(options.description),
    score: values.number(options.score),
    parentId: values.clearable(options.parent),
    labels: options.label,
    blockedBy: options.blockedBy,
    verify: values.clearable(options.verify),
    resultSchema: values.jsonOrFile(await cli.text(options.resultSchema), "--result-schema"),
    agent: values.clearable(options.agent),
    notBefore: values.clearable(options.notBefore),
    due: values.clearable(options.due),
    metadata: values.json(await cli.text(options.metadata), "--metadata"),
  };
}

export const commands: Commands = {
  add: {
    summary: "Create a task.",
    args: "<title>",
    options: FIELDS,
    async run(cli) {
      const task = await cli.call(tasks.add, {
        title: await cli.text(cli.args[0]),
        ...(await fieldsOf(cli)),
      });
      await cli.print(cli.withWarnings(task), announce("Created"));
    },
  },

  list: {
    summary: "List tasks, highest score first.",
    options: [
      ["--status <status>", "only these statuses, with commas between", "many"],
      ["--label <name>", "only tasks with this label; may be repeated", "many"],
      ["--search <text>", "only tasks with this in the title or description"],
      ["-n, --limit <n>", "the most to list (default: all)"],
    ],
    async run(cli) {
      const { status, label: labels, search, limit } = cli.options;
      const found = await cli.call(tasks.list, { status, labels, search, limit: values.number(limit) });
      await cli.print(
        found,
        taskTable(
          status || labels || search ? "No task matches." : "No tasks yet. Add one with `tx add TITLE`.",
        ),
      );
    },
  },

  show: commandFor(tasks.show, taskDetail, { id: "<id>" }),

  update: {
    summary: "Change a task. Labels and blockers are added, metadata is merged, and '' clears a field.",
    args: "<id>",
    options: [["--title <text>", "its new title"], ["--status <status>", "its new status"], ...FIELDS, HUMAN],
    async run(cli) {
      const changes = {
        title: await cli.text(cli.options.title),
        status: cli.options.status,
        ...(await fieldsOf(cli)),
      };
      await cli.print(
        cli.withWarnings(await cli.call(tasks.update, { id: cli.args[0], ...changes })),
        announce("Updated"),
      );
    },
  },

  score: {
    summary: "Print a task's score, or set it.",
    args: "<id> [score]",
    async run(cli) {
      const [id, score] = cli.args;
      await cli.print(await cli.call(tasks.score, { id, score: values.number(score) }), (task) => [
        String(task.score),
      ]);
    },
  },

  done: {
    summary: "Complete a task. Inside a run, report that its own task is finished.",
    args: "[id]",
    options: [
      ["--summary <text>", "what was done, for the tasks that build on it; - reads stdin"],
      ["--result <json>", "data for those tasks; - reads stdin"],
      ["--no-change", "in a run: the task rightly changes no file"],
      HUMAN,
    ],
    async run(cli) {
      const id = cli.taskOrOwn(cli.args[0]);
      const report = {
        summary: await cli.text(cli.options.summary),
        result: values.json(await cli.text(cli.options.result), "--result"),
        noChange: cli.options.change === false || undefined,
      };
      const result = await cli.call(tasks.done, { id, ...report });
      const { nowReady: _, ...brief } = result;
      await cli.print(brief, () => doneView(result));
    },
  },

  reset: commandFor(tasks.reset, announce("Reset"), { id: "<id>" }),
  delete: commandFor(tasks.remove, announce("Deleted"), { id: "<id>" }),

  "group-context set": commandFor(tasks.setGroupContext, announce("Set the group context of"), {
    taskId: "<id>",
    context: text("<text>"),
  }),

  "group-context clear": commandFor(tasks.clearGroupContext, announce("Cleared the group context of"), {
    taskId: "<id>",
  }),
};
