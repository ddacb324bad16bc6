import { type Artifact, refuseLargeFile } from "../../core/artifacts/artifact.js";
import { NotFoundError } from "../../core/errors.js";
import type { ScoredLearning } from "../../core/memory/learning.js";
import type { WaitConditions } from "../../core/messages/conditions.js";
import type { Pin } from "../../core/pins/pins.js";
import type { TaskTree } from "../../core/tasks/task.js";
import * as artifacts from "../operations/artifacts.js";
import { tree } from "../operations/graph.js";
import { search } from "../operations/memory.js";
import { pending, type WaitResult, wait } from "../operations/messages.js";
import * as pins from "../operations/pins.js";
import type { Send } from "./send.js";

export interface SearchOptions {
  limit?: number;
  /** The path of a module that searches in tx's place. */
  retriever?: string;
}

export interface WaitOptions extends WaitConditions {
  /** Default `all`. */
  mode?: "all" | "any";
  /** Default: no limit. */
  timeoutSeconds?: number;
  signal?: AbortSignal;
}

/** The methods that do more than pass on their operation's input and result, by their paths. */
export interface Adapted {
  /** Text is kept as UTF-8. One that the task has under that name is replaced. */
  "artifacts.add"(
    taskId: string,
    file: { name: string; content: Uint8Array | string; note?: string },
  ): Promise<Artifact>;
  /** An artifact with its bytes. */
  "artifacts.get"(id: string): Promise<Artifact & { content: Uint8Array }>;
  /** Whether it is approved. */
  "gates.check"(name: string): Promise<boolean>;
  /** `onNotice` is told if the search fell short, as when it was by keyword only. */
  "learnings.search"(
    query: string,
    options?: SearchOptions & { onNotice?(notice: string): void },
  ): Promise<ScoredLearning[]>;
  /** How many a channel has. */
  "messages.pending"(channel: string): Promise<number>;
  /** Null when there is none. */
  "pins.get"(id: string): Promise<Pin | null>;
  /** A task with its descendants. */
  "tasks.tree"(id: string): Promise<TaskTree>;
  /** The tree of every task that has no parent. */
  "tasks.trees"(): Promise<TaskTree[]>;
  /** Resolves when all of the conditions hold, or any, or the time is up. */
  wait(options: WaitOptions): Promise<WaitResult>;
}

/** @internal */
export function adapted(send: Send): Adapted {
  return {
    async "artifacts.add"(taskId, file) {
      const bytes = Buffer.from(file.content);
      refuseLargeFile(file.name, bytes.length);
      return send(artifacts.add, { ...file, taskId, content: bytes.toString("base64") });
    },
    async "artifacts.get"(id) {
      const found = await send(artifacts.get, { id });
      return { ...found, content: Buffer.from(found.content, "base64") };
    },
    "gates.check": async (name) => (await send(pins.getGate, { name })).approved,
    async "learnings.search"(query, { onNotice, ...options } = {}) {
      const found = await send(search, { ...options, query });
      for (const notice of found.notices) onNotice?.(notice);
      return found.learnings;
    },
    "messages.pending": async (channel) => (await send(pending, { channel })).count,
    "pins.get": (id) =>
      send(pins.get, { id }).catch((error: unknown) =>
        error instanceof NotFoundError ? null : Promise.reject(error),
      ),
    "tasks.tree": (id) => send(tree, { id }) as Promise<TaskTree>,
    "tasks.trees": () => send(tree, {}) as Promise<TaskTree[]>,
    wait: ({ signal, ...conditions }) =>
      send(wait, conditions, signal).catch(async (error: unknown) => {
        if (!signal?.aborted) throw error;
        // A request that is cut off brings no answer, so ask how things stand.
        return { ...(await send(wait, { ...conditions, timeoutSeconds: 0 })), timedOut: false };
      }),
  };
}
