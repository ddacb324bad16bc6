import { setTimeout as sleep } from "node:timers/promises";
import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import {
  ListResourcesRequestSchema,
  ListResourceTemplatesRequestSchema,
  McpError,
  ReadResourceRequestSchema,
  SubscribeRequestSchema,
  UnsubscribeRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { messageOf, NotFoundError } from "../../core/errors.js";
import { Wakeup } from "../../runtime/supervisor/wakeup.js";
import { invoke } from "../invoke.js";
import type { Call, Operation } from "../operation.js";
import { attention } from "../operations/people.js";
import * as specs from "../operations/specs.js";
import * as tasks from "../operations/tasks.js";
import { status } from "../operations/workers.js";

const RESOURCES: Record<string, Operation> = { ready: tasks.ready, status, attention, decisions: specs.list };
const RESOURCE_NOT_FOUND = -32002;
const JSON_TYPE = "application/json";
/** A busy swarm changes the store many times a second, which no client wants to hear of. */
const QUIET_MS = 100;
/** A lease that lapses changes a resource without any write. */
const LONGEST_WAIT_MS = 5000;

export function serveResources(server: Server, call: Call): void {
  const resources = Object.entries(RESOURCES).map(([name, { description }]) => ({
    uri: `tx://${name}`,
    name,
    description,
    mimeType: JSON_TYPE,
  }));
  const template = {
    uriTemplate: "tx://task/{id}",
    name: "task",
    description: tasks.show.description,
    mimeType: JSON_TYPE,
  };
  /** What each subscribed resource last held. */
  const subscribed = new Map<string, string>();
  let isWatching = false;

  server.setRequestHandler(ListResourcesRequestSchema, () => ({ resources }));
  server.setRequestHandler(ListResourceTemplatesRequestSchema, () => ({ resourceTemplates: [template] }));
  server.setRequestHandler(ReadResourceRequestSchema, async ({ params: { uri } }) => ({
    contents: [{ uri, mimeType: JSON_TYPE, text: await read(call, uri) }],
  }));

  server.setRequestHandler(SubscribeRequestSchema, async ({ params: { uri } }) => {
    subscribed.set(uri, await read(call, uri));
    if (isWatching) return {};

    isWatching = true;
    void announceChanges(server, call, subscribed)
      .catch(() => {})
      .finally(() => {
        isWatching = false;
      });
    return {};
  });
  server.setRequestHandler(UnsubscribeRequestSchema, ({ params: { uri } }) => {
    subscribed.delete(uri);
    return {};
  });
}

async function read(call: Call, uri: string): Promise<string> {
  const [, name = "", id] = /^tx:\/\/(\w+)(?:\/(.+))?$/.exec(uri) ?? [];
  const operation = id
    ? /^tasks?$/.test(name) && tasks.show
    : Object.hasOwn(RESOURCES, name) && RESOURCES[name];
  if (!operation) throw new McpError(RESOURCE_NOT_FOUND, `there is no resource ${uri}`);

  try {
    return JSON.stringify(await invoke<unknown>(operation, id ? { id: decodeURIComponent(id) } : {}, call));
  } catch (error) {
    throw error instanceof NotFoundError ? new McpError(RESOURCE_NOT_FOUND, error.message) : error;
  }
}

/** Tells the client of each subscribed resource that has come to differ, for as long as it has any. */
async function announceChanges(server: Server, call: Call, subscribed: Map<string, string>): Promise<void> {
  const wakeup = new Wakeup();
  const stopWatching = (await call.workspace.store()).watch(wakeup.wake);
  call.signal?.addEventListener("abort", wakeup.wake);

  try {
    while (subscribed.size > 0 && !call.signal?.aborted) {
      for (const [uri, before] of subscribed) {
        const now = await read(call, uri).catch(messageOf);
        if (now === before || !subscribed.has(uri)) continue;
        subscribed.set(uri, now);
        await server.sendResourceUpdated({ uri });
      }
      await sleep(QUIET_MS);
      await wakeup.wait(LONGEST_WAIT_MS);
    }
  } finally {
    call.signal?.removeEventListener("abort", wakeup.wake);
    stopWatching();
  }
}
