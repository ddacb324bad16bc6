import { type Artifact, refuseLargeFile } from "../../core/artifacts/artifact.js";
import * as artifacts from "../operations/artifacts.js";
import type { Send } from "./send.js";

/** `tx.artifacts`: files that are kept with a task, and out of git. */
export interface ArtifactsClient {
  /** Text is kept as UTF-8. One that the task has under that name is replaced. */
  add(taskId: string, file: { name: string; content: Uint8Array | string; note?: string }): Promise<Artifact>;
  /** Oldest first. */
  list(taskId: string): Promise<Artifact[]>;
  get(id: string): Promise<Artifact & { content: Uint8Array }>;
  remove(id: string): Promise<Artifact>;
}

/** @internal */
export function artifactsClient(send: Send): ArtifactsClient {
  return {
    async add(taskId, file) {
      const bytes = Buffer.from(file.content);
      refuseLargeFile(file.name, bytes.length);
      return send(artifacts.add, { ...file, taskId, content: bytes.toString("base64") });
    },
    list: (taskId) => send(artifacts.list, { taskId }),
    async get(id) {
      const found = await send(artifacts.get, { id });
      return { ...found, content: Buffer.from(found.content, "base64") };
    },
    remove: (id) => send(artifacts.remove, { id }),
  };
}
