import * as messages from "../../api/operations/messages.js";
import { ValidationError } from "../../core/errors.js";
import { count } from "../../core/text/words.js";
import { SECOND } from "../../core/time.js";
import type { Commands } from "../command.js";
import { commandFor } from "../command-for.js";
import * as values from "../values.js";
import { inboxView, waitView } from "../views/messages.js";

const CORRELATION = ["--correlation <id>", "shared by a request and its reply"] as const;
const AFTER = ["--after <id>", "only messages with a higher id"] as const;

export const commands: Commands = {
  send: {
    summary: "Send a message on a channel. Those on task:<id> reach that task's next prompt.",
    args: "<channel> <content>",
    options: [
      ["--sender <name>", "who it is from (default: cli, or the run's id)"],
      ["--task <id>", "the task that it is about"],
      ["--ttl <seconds>", "how long until it expires"],
      CORRELATION,
      ["--metadata <json>", "your own data, as a JSON object"],
    ],
    async run(cli) {
      const { sender, task: taskId, ttl, correlation: correlationId, metadata } = cli.options;
      const details = {
        sender,
        taskId,
        correlationId,
        ttlSeconds: values.inUnits(ttl, SECOND),
        metadata: values.json(metadata, "--metadata"),
      };
      const sent = await cli.call(messages.send, {
        channel: cli.args[0],
        content: await cli.text(cli.args[1]),
        ...details,
      });
      await cli.print(sent, ({ id, channel }) => [`Sent message ${id} on ${channel}`]);
    },
  },

  inbox: commandFor(messages.inbox, inboxView, {
    channel: "<channel>",
    afterId: AFTER,
    limit: ["-n, --limit <n>", "the most to read (default: 50)"],
    sender: "--sender <name>",
    correlationId: CORRELATION,
  }),

  ack: commandFor(messages.ack, ({ id }) => [`Acknowledged message ${id}`], { id: "<message-id>" }),

  "ack:all": commandFor(
    messages.ackAll,
    ({ channel, ackedCount }) => [`Acknowledged ${count(ackedCount, "message")} on ${channel}`],
    { channel: "<channel>" },
  ),

  "outbox:pending": commandFor(messages.pending, (pending) => [String(pending.count)], {
    channel: "<channel>",
  }),

  "outbox:gc": commandFor(
    messages.gc,
    ({ expired, acked }) => [`Removed ${expired} expired and ${acked} acknowledged`],
    {
      ackedOlderThanHours: [
        "--acked-older-than <hours>",
        "how long ago they were acknowledged (default: 24)",
        values.hours,
      ],
    },
  ),

  wait: {
    summary:
      "Wait until tasks are done, gates approved or messages sent. Exits 1 on a timeout or a cancelled task.",
    args: "[ids...]",
    options: [
      ["--task <id>", "a task to be done; may be repeated", "many"],
      ["--gate <name>", "a gate to be approved; may be repeated", "many"],
      ["--channel <name>", "a channel to hold a pending message; may be repeated", "many"],
      AFTER,
      ["--all", "wait for all of them (the default)"],
      ["--any", "wait for any one"],
      ["--timeout <time>", "wait no longer than this"],
    ],
    async run(cli) {
      const { task = [], gate: gates, channel: channels, after, any, all, timeout } = cli.options;
      if (any && all) throw new ValidationError("both --any and --all are given", "choose one");

      const conditions = {
        tasks: [...cli.args, ...(task as string[])],
        gates,
        channels,
        afterId: values.number(after),
      };
      const result = await cli.call(messages.wait, {
        ...conditions,
        mode: any ? "any" : "all",
        timeoutSeconds: values.inUnits(timeout, SECOND),
      });
      if (!result.met) process.exitCode = 1;
      await cli.print(result, waitView);
    },
  },
};
