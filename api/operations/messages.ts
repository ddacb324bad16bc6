import * as z from "zod/mini";
import { TxError, ValidationError } from "../../core/errors.js";
import { resolveId } from "../../core/ids.js";
import { type Condition, readConditions } from "../../core/messages/conditions.js";
import * as messages from "../../core/messages/messages.js";
import type { Db } from "../../core/store/store.js";
import { SECOND } from "../../core/time.js";
import { waitUntil } from "../../runtime/supervisor/wait.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { mutation, procedure, query } from "../operation.js";

const MAX_MESSAGE_BYTES = 1024 * 1024;
const CENTURY_SECONDS = 100 * 365 * 86_400;

const oneChannel = () => ({
  channel: input.described(input.name(), "any name; task:<id> reaches that task's next prompt"),
});
const cursor = () => ({
  afterId: input.optional(input.whole(0, Number.MAX_SAFE_INTEGER), "only messages with a higher id"),
});
const content = () =>
  z.string("must be text").check(
    input.notEmpty(),
    z.refine((text) => Buffer.byteLength(text) <= MAX_MESSAGE_BYTES, "must be at most 1 MB"),
  );

export const send = procedure({
  name: "messages.send",
  description: "Send a message on a channel.",
  writes: true,
  destructive: false,
  input: () => ({
    ...oneChannel(),
    content: input.described(content(), "the message; put anything larger in a file, and send its path"),
    sender: input.optional(input.name(), "who it is from"),
    taskId: input.optional(input.name(), "the task that it is about"),
    ttlSeconds: input.optional(input.number(0, CENTURY_SECONDS), "seconds until it expires"),
    correlationId: input.optional(input.name(), "shared by a request and its reply"),
    metadata: input.optional(input.jsonObject(), 'your own data, such as {"version":"2.3.1"}'),
  }),
  handle: ({ workspace, caller, door }, { channel, taskId, sender = caller.runId ?? door, ...message }) =>
    workspace.write(caller, async (db) =>
      messages.sendMessage(db, {
        ...message,
        sender,
        channel: await fullChannel(db, channel),
        taskId: taskId && (await resolveId(db, "task", taskId)),
      }),
    ),
  route: { at: "POST /messages", status: 201 },
  tool: {
    name: "tx_send",
    group: "messages",
    readable: ({ id, channel }) => `Sent message ${id} on ${channel}`,
    inRun: {},
  },
  fromSandbox: true,
});

export const inbox = query({
  name: "messages.inbox",
  description: "Read a channel's pending messages, oldest first. This changes nothing.",
  input: () => ({
    ...oneChannel(),
    ...cursor(),
    limit: input.optional(input.whole(), "the most to return; 50 by default"),
    sender: input.optional(input.name(), "only this sender's"),
    correlationId: input.optional(input.name(), "only those with this correlation id"),
    includeAcked: input.optional(input.flag(), "also those that were acknowledged"),
  }),
  handle: async (db, { channel, ...filter }) =>
    messages.readInbox(db, await fullChannel(db, channel), filter),
  listKey: "messages",
  route: {
    at: "GET /messages/inbox/:channel",
    more: (found, { channel }) => ({ channel: String(channel), count: found.length }),
  },
  tool: { name: "tx_inbox", group: "messages", readable: say.each("message", say.message), inRun: {} },
  positional: (channel: string) => ({ channel }),
  fromSandbox: true,
});

export const ack = mutation({
  name: "messages.ack",
  description: "Acknowledge a message.",
  destructive: true,
  input: () => ({ id: input.described(input.whole(0, Number.MAX_SAFE_INTEGER), "the message's number") }),
  handle: (db, { id }) => messages.ackMessage(db, id),
  route: { at: "POST /messages/:id/ack", key: "message" },
  tool: { name: "tx_ack", group: "messages", readable: ({ id }) => `Acknowledged message ${id}` },
  positional: (id: number) => ({ id }),
  fromSandbox: true,
});

export const ackAll = mutation({
  name: "messages.ackAll",
  description: "Acknowledge all of a channel's pending messages.",
  destructive: true,
  input: oneChannel,
  handle: async (db, { channel }) => ({
    channel,
    ackedCount: await messages.ackChannel(db, await fullChannel(db, channel)),
  }),
  route: "POST /messages/inbox/:channel/ack",
  tool: {
    name: "tx_ack_all",
    group: "messages",
    readable: ({ channel, ackedCount }) => `Acknowledged ${ackedCount} on ${channel}`,
  },
  positional: (channel: string) => ({ channel }),
  fromSandbox: true,
});

export const pending = query({
  name: "messages.pending",
  description: "Count a channel's pending messages.",
  input: oneChannel,
  handle: async (db, { channel }) => ({
    channel,
    count: await messages.countPending(db, await fullChannel(db, channel)),
  }),
  route: "GET /messages/inbox/:channel/count",
  tool: {
    name: "tx_outbox_pending",
    group: "messages",
    readable: ({ channel, count }) => `${count} pending on ${channel}`,
  },
  fromSandbox: true,
});

export const gc = mutation({
  name: "messages.gc",
  description: "Remove expired messages, and old acknowledged ones.",
  destructive: true,
  input: () => ({
    ackedOlderThanHours: input.optional(input.number(0), "hours since they were acknowledged; 24 by default"),
  }),
  handle: (db, { ackedOlderThanHours = 24 }) => messages.pruneMessages(db, ackedOlderThanHours),
  route: "POST /messages/gc",
});

export interface WaitResult {
  met: boolean;
  timedOut: boolean;
  conditions: Condition[];
}

export const wait = procedure({
  name: "wait",
  description: "Wait until tasks are done, gates approved or messages sent: all of them, or any.",
  writes: false,
  input: () => ({
    tasks: input.optional(input.listOf(input.name()), "tasks to be done"),
    gates: input.optional(input.listOf(input.name()), "gates to be approved"),
    channels: input.optional(input.listOf(input.name()), "channels to hold a pending message"),
    ...cursor(),
    mode: input.optional(input.oneOf(["all", "any"]), "all by default"),
    timeoutSeconds: input.optional(input.number(0), "how long to wait at most"),
  }),
  async handle(
    { workspace, signal },
    { mode = "all", timeoutSeconds = Infinity, ...awaited },
  ): Promise<WaitResult> {
    let conditions: Condition[] = [];
    let met = false;

    const look = async (db: Db): Promise<boolean> => {
      const channels = await Promise.all((awaited.channels ?? []).map((channel) => fullChannel(db, channel)));
      conditions = await readConditions(db, { ...awaited, channels });
      if (conditions.length === 0)
        throw new ValidationError("there is nothing to wait for", "name a task, a gate or a channel");
      met = conditions[mode === "all" ? "every" : "some"]((condition) => condition.met);
      const isInVain = conditions[mode === "all" ? "some" : "every"]((condition) => condition.cancelled);
      return met || isInVain || signal?.aborted === true;
    };
    const timedOut = !(await waitUntil(workspace, look, timeoutSeconds * SECOND));
    return { met, timedOut, conditions };
  },
  route: "POST /wait",
  tool: {
    name: "tx_wait",
    group: "people",
    readable: say.waited,
    // Clients give up on a call after a minute or so, so a wait ends before that unless told otherwise.
    defaults: { timeoutSeconds: 50 },
    inRun: {},
  },
  fromSandbox: true,
});

/** In `task:<id>`, as anywhere, a unique prefix serves as the id. Any other name stands as it is. */
async function fullChannel(db: Db, channel: string): Promise<string> {
  const [, given] = /^task:(tx-.+)$/.exec(channel) ?? [];
  if (!given) return channel;
  return resolveId(db, "task", given).then(messages.taskChannel, (error: unknown) =>
    error instanceof TxError ? channel : Promise.reject(error),
  );
}
