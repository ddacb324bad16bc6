import * as learnings from "../../api/operations/learnings.js";
import * as memory from "../../api/operations/memory.js";
import { count } from "../../core/text/words.js";
import type { Commands } from "../command.js";
import { commandFor, path } from "../command-for.js";
import type { Invocation } from "../invocation.js";
import { progressMeter } from "../terminal/progress.js";
import { table } from "../terminal/table.js";
import * as values from "../values.js";
import { ago, dim } from "../views/common.js";
import * as view from "../views/learnings.js";

const GLOBAL = ["--global", "for all of your projects"] as const;
const ABOUT = [
  ["-f, --file <path>", "a file or glob that it concerns; may be repeated", "each"],
  ["--symbol <name>", "a function, class, type or Class.method in that file"],
  ["-c, --category <name>", "a word to group it by"],
  ["--source-ref <ref>", "where it came from"],
] as const;
const SEARCHING = [
  ["-n, --limit <n>", "the most to print (default: 10)"],
  ["--retriever <module>", "a JavaScript or TypeScript module that searches in tx's place"],
] as const;

function about({ options }: Invocation): Record<string, unknown> {
  return {
    files: (options.file as string[] | undefined)?.filter(Boolean).map(values.path),
    symbol: options.symbol,
    category: values.clearable(options.category),
    sourceRef: values.clearable(options.sourceRef),
  };
}

function searching({ options }: Invocation): Record<string, unknown> {
  return { limit: values.number(options.limit), retriever: values.path(options.retriever) };
}

function withNotices<Result extends { notices: string[] }>(cli: Invocation, result: Result): Result {
  for (const notice of result.notices) cli.warn(notice);
  return result;
}

export const commands: Commands = {
  "learning:add": {
    summary: learnings.add.description,
    args: "<text>",
    options: [...ABOUT, GLOBAL],
    async run(cli) {
      const added = await cli.call(learnings.add, {
        content: await cli.text(cli.args[0]),
        ...about(cli),
        global: cli.options.global,
      });
      await cli.print(added, view.changedLearning(added.created ? "Learned" : "Already known as"));
    },
  },

  "learning:search": {
    summary: memory.search.description,
    args: "<query...>",
    options: SEARCHING,
    takesDashes: true,
    async run(cli) {
      const found = await cli.call(memory.search, {
        query: await cli.text(cli.args.join(" ")),
        ...searching(cli),
      });
      await cli.print(withNotices(cli, found).learnings, view.resultsView);
    },
  },

  "learning:list": commandFor(learnings.list, view.learningTable, {
    category: "-c, --category <name>",
    status: ["--status <status>", "active or proposed"],
    limit: ["-n, --limit <n>", "the most to print"],
    global: ["--global", "only those for all of your projects"],
  }),

  "learning:show": commandFor(learnings.show, view.learningDetail, { id: "<id>" }),

  "learning:edit": {
    summary: learnings.edit.description,
    args: "<id> [text]",
    options: ABOUT,
    async run(cli) {
      const edit = { id: cli.args[0], content: await cli.text(cli.args[1]), ...about(cli) };
      await cli.print(await cli.call(learnings.edit, edit), view.changedLearning("Updated"));
    },
  },

  "learning:rm": commandFor(learnings.remove, view.changedLearning("Removed"), { id: "<id>" }),

  "learning:helpful": commandFor(learnings.helpful, view.changedLearning("Marked as helpful"), {
    id: "<id>",
  }),

  "learning:approve": commandFor(learnings.approve, view.changedLearning("Approved"), { id: "<id>" }),
  "learning:drift": commandFor(learnings.drift, view.driftView),

  "learning:embed": {
    summary: memory.embed.description,
    options: [["--all", "make every vector afresh"]],
    run: async (cli) =>
      cli.print(
        await cli.call(memory.embed, { all: cli.options.all }, { onProgress: progressMeter() }),
        ({ embedded, total, model }) => [
          `Embedded ${embedded} of ${count(total, "learning")} with ${model}${embedded < total ? "; the rest were up to date" : ""}.`,
        ],
      ),
  },

  recall: commandFor(learnings.recall, view.recallView, { path: path("<path>") }),

  context: {
    summary: memory.context.description,
    args: "[id]",
    options: [["--inject", "write them to .tx/context.md"], ...SEARCHING],
    async run(cli) {
      const request = { taskId: cli.taskOrOwn(cli.args[0]), inject: cli.options.inject, ...searching(cli) };
      await cli.print(withNotices(cli, await cli.call(memory.context, request)), view.contextView);
    },
  },

  dedupe: {
    summary: memory.dedupe.description,
    options: [
      ["--threshold <n>", "how alike, from 0 to 1 (default: 0.75)"],
      ["-n, --limit <n>", "the most pairs (default: 50)"],
      ["--include-done", "compare open tasks with finished ones too"],
    ],
    async run(cli) {
      const request = {
        ...values.numbers(cli.options, "threshold", "limit"),
        includeDone: cli.options.includeDone,
      };
      const found = await cli.call(memory.dedupe, request, { onProgress: progressMeter() });
      await cli.print(withNotices(cli, found).pairs, view.lookalikesView);
    },
  },

  "memory add": {
    summary: memory.addNotes.description,
    args: "<paths...>",
    options: [GLOBAL],
    run: async (cli) =>
      cli.print(
        await cli.call(memory.addNotes, { paths: cli.args.map(values.path), global: cli.options.global }),
        view.notesView,
      ),
  },

  "memory list": commandFor(memory.notes, (notes) =>
    notes.length > 0
      ? table(
          notes.map(({ path, sections, indexedAt, scope }) => [
            String(sections),
            ago(indexedAt),
            scope,
            path,
          ]),
          { header: ["sections", "indexed", "scope", "note"], right: [0] },
        )
      : [dim("No notes are indexed. Add some with `tx memory add PATH`.")],
  ),

  "memory rm": commandFor(
    memory.removeNotes,
    ({ removed }) => [`Dropped ${count(removed.length, "note")} from the index.`],
    { path: path("<path>"), global: ["--global", "from the index for all of your projects"] },
  ),
};
