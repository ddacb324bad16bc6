import * as people from "../../api/operations/people.js";
import { txCommand } from "../../core/text/commands.js";
import type { Commands } from "../command.js";
import { commandFor, ownTask, text } from "../command-for.js";
import * as values from "../values.js";
import { dim } from "../views/common.js";
import { attentionLines, historyView } from "../views/people.js";
import { announce } from "../views/tasks.js";

export const commands: Commands = {
  ask: {
    summary: people.ask.description,
    args: "<question>",
    options: [
      ["--task <id>", "the task that it is about (default: the run's own)"],
      ["--choice <text>", "an answer that can be picked by its number; may be repeated", "each"],
    ],
    async run(cli) {
      const asked = await cli.call(people.ask, {
        id: cli.taskOrOwn(cli.options.task),
        question: await cli.text(cli.args[0]),
        choices: cli.options.choice,
      });
      await cli.print(asked, ({ taskId }) => [
        `Asked. ${taskId} is parked until a person runs \`${txCommand("answer", [taskId, "TEXT"])}\`.`,
      ]);
    },
  },

  answer: commandFor(
    people.answer,
    ({ taskId, choices, answer }) => [
      `Answered${choices.includes(answer ?? "") ? `: ${answer}` : ""}. ${taskId} is runnable again.`,
    ],
    { id: "<id>", answer: text("<answer>") },
  ),

  attention: commandFor(people.attention, (items) =>
    items.length > 0 ? attentionLines(items) : [dim("Nothing waits for you.")],
  ),

  checkpoint: commandFor(people.checkpoint, ({ taskId }) => [`Noted on ${taskId}`], {
    id: ownTask("[id]"),
    note: text("--note <text>", "what is done, and what is next (required); - reads stdin"),
  }),

  handoff: {
    summary: people.handoff.description,
    args: "[id]",
    options: [
      ["--to <name>", "an agent profile, or else a worker's id or name (required)"],
      ["--note <text>", "what they should know; - reads stdin"],
    ],
    async run(cli) {
      const { to, note } = cli.options;
      await cli.print(
        await cli.call(people.handoff, { id: cli.taskOrOwn(cli.args[0]), to, note: await cli.text(note) }),
        ({ id, claimedBy }) =>
          claimedBy
            ? [
                `Handed ${id} to the worker ${to}`,
                dim("No agent profile has that name. If no such worker takes it within 30 minutes, any may."),
              ]
            : [`Handed ${id} to the agent ${to}`],
      );
    },
  },

  history: {
    summary: people.history.description,
    args: "[id]",
    options: [["-n, --limit <n>", "only the last so many"]],
    async run(cli) {
      const [id] = cli.args;
      await cli.print(
        await cli.call(people.history, { id, limit: values.number(cli.options.limit) }),
        (events) => historyView(events, !id),
      );
    },
  },

  restore: {
    summary: people.restore.description,
    args: "<id>",
    run: async (cli) =>
      cli.print(cli.withWarnings(await cli.call(people.restore, { id: cli.args[0] })), announce("Restored")),
  },
};
