import * as specs from "../../api/operations/specs.js";
import type { Commands } from "../command.js";
import * as values from "../values.js";
import {
  decisionDetail,
  decisionLine,
  decisionTable,
  docDetail,
  docTable,
  healthView,
  invariantDetail,
  invariantTable,
} from "../views/specs.js";

const REVIEWER = ["--reviewer <name>", "who is reviewing"] as const;

export const commands: Commands = {
  "decision add": {
    summary: specs.add.description,
    args: "<content>",
    options: [
      ["--question <text>", "the question that it answers"],
      ["--source <source>", "manual (the default), diff, transcript or agent"],
      ["--task <id>", "the task that it came from"],
      ["--doc <name>", "the doc that it concerns"],
      ["--commit <sha>", "the commit that it concerns"],
      ["--supersedes <id>", "an earlier decision that it replaces"],
    ],
    async run(cli) {
      const { question, source, task: taskId, doc: docId, commit: commitSha, supersedes } = cli.options;
      await cli.print(
        await cli.call(specs.add, {
          content: await cli.text(cli.args[0]),
          question,
          source,
          taskId,
          docId,
          commitSha,
          supersedes,
        }),
        decisionLine,
      );
    },
  },

  "decision list": {
    summary: specs.list.description,
    options: [
      ["--status <status>", "only these statuses, with commas between", "many"],
      ["--source <source>", "only those from this source"],
      ["--task <id>", "only this task's"],
      ["-n, --limit <n>", "the most to list"],
    ],
    async run(cli) {
      const { status, source, task: taskId, limit } = cli.options;
      await cli.print(
        await cli.call(specs.list, { status, source, taskId, limit: values.number(limit) }),
        decisionTable,
      );
    },
  },

  "decision pending": {
    summary: specs.pending.description,
    run: async (cli) => cli.print(await cli.call(specs.pending, {}), decisionTable),
  },

  "decision show": {
    summary: specs.show.description,
    args: "<id>",
    run: async (cli) => cli.print(await cli.call(specs.show, { id: cli.args[0] }), decisionDetail),
  },

  "decision approve": {
    summary: specs.approve.description,
    args: "<id>",
    options: [REVIEWER, ["--note <text>", "a word for the record"]],
    async run(cli) {
      await cli.print(
        await cli.call(specs.approve, {
          id: cli.args[0],
          reviewer: cli.options.reviewer,
          note: await cli.text(cli.options.note),
        }),
        decisionLine,
      );
    },
  },

  "decision reject": {
    summary: specs.reject.description,
    args: "<id>",
    options: [REVIEWER, ["--reason <text>", "why (required)"]],
    async run(cli) {
      await cli.print(
        await cli.call(specs.reject, {
          id: cli.args[0],
          reviewer: cli.options.reviewer,
          reason: await cli.text(cli.options.reason),
        }),
        decisionLine,
      );
    },
  },

  "decision edit": {
    summary: specs.edit.description,
    args: "<id> <content>",
    options: [REVIEWER],
    async run(cli) {
      await cli.print(
        await cli.call(specs.edit, {
          id: cli.args[0],
          content: await cli.text(cli.args[1]),
          reviewer: cli.options.reviewer,
        }),
        decisionLine,
      );
    },
  },

  "decision sync": {
    summary: specs.sync.description,
    args: "<id>",
    options: [["--doc <name>", "the doc to append it to (required)"]],
    async run(cli) {
      await cli.print(
        await cli.call(specs.sync, { id: cli.args[0], doc: cli.options.doc }),
        ({ id, docId, invariantId }) => [`${id} is in ${docId} as ${invariantId}`],
      );
    },
  },

  "doc add": {
    summary: specs.addDoc.description,
    args: "<path>",
    options: [["--name <name>", "what to call it (default: its file's name)"]],
    async run(cli) {
      await cli.print(
        await cli.call(specs.addDoc, { path: values.path(cli.args[0]), name: cli.options.name }),
        ({ name, path }) => [`Tracking ${path} as ${name}`],
      );
    },
  },

  "doc list": {
    summary: specs.listDocs.description,
    run: async (cli) =>
      cli.print(await cli.call(specs.listDocs, {}), docTable("No docs yet. Add one with `tx doc add PATH`.")),
  },

  "doc show": {
    summary: specs.showDoc.description,
    args: "<name>",
    run: async (cli) => cli.print(await cli.call(specs.showDoc, { name: cli.args[0] }), docDetail),
  },

  "doc link": {
    summary: specs.linkDoc.description,
    args: "<name> <id>",
    async run(cli) {
      await cli.print(
        await cli.call(specs.linkDoc, { name: cli.args[0], taskId: cli.args[1] }),
        ({ name, taskIds }) => [`${name} is linked to ${taskIds.join(", ")}`],
      );
    },
  },

  "doc drift": {
    summary: specs.drift.description,
    args: "[name]",
    run: async (cli) =>
      cli.print(await cli.call(specs.drift, { name: cli.args[0] }), docTable("No doc has drifted.")),
  },

  "doc rm": {
    summary: specs.removeDoc.description,
    args: "<name>",
    run: async (cli) =>
      cli.print(await cli.call(specs.removeDoc, { name: cli.args[0] }), ({ path }) => [
        `No longer tracking ${path}`,
      ]),
  },

  "invariant list": {
    summary: specs.invariants.description,
    options: [["--doc <name>", "only this doc's"]],
    async run(cli) {
      await cli.print(
        await cli.call(specs.invariants, { doc: cli.options.doc }),
        invariantTable("No doc has a line that starts with an id such as INV-AUTH-001."),
      );
    },
  },

  "invariant show": {
    summary: specs.invariant.description,
    args: "<id>",
    run: async (cli) => cli.print(await cli.call(specs.invariant, { id: cli.args[0] }), invariantDetail),
  },

  "spec gaps": {
    summary: specs.gaps.description,
    run: async (cli) =>
      cli.print(await cli.call(specs.gaps, {}), invariantTable("No invariant lacks a test.")),
  },

  "spec health": {
    summary: specs.health.description,
    run: async (cli) => cli.print(await cli.call(specs.health, {}), healthView),
  },
};
