import * as z from "zod/mini";
import { addArtifact, artifactsOf, readArtifact, removeArtifact } from "../../core/artifacts/artifacts.js";
import { resolveEverTask, resolveId } from "../../core/ids.js";
import * as input from "../inputs.js";
import { asText, FROM_A_PATH, withImage } from "../mcp/artifacts.js";
import * as say from "../mcp/readable.js";
import { mutation, query } from "../operation.js";

// These take and give bytes, and never a path, so they are as safe over HTTP and from a sandbox as they are here.

const artifactId = () => input.described(input.name(), "an artifact's id, or a unique prefix");

const fileName = () =>
  input
    .name()
    .check(z.refine((value) => !/[/\\]|^\.\.?$/.test(value), "must be a file's name, with no folder"));

const base64 = () =>
  z
    .string("must be text")
    .check(
      z.refine(
        (value) => value.length % 4 === 0 && !/[^A-Za-z0-9+/]/.test(value.replace(/==?$/, "")),
        "must be base64",
      ),
    );

export const add = mutation({
  name: "artifacts.add",
  description:
    "Keep a screenshot, log or report with a task and out of git. One of the same name is replaced.",
  destructive: true,
  input: () => ({
    taskId: input.taskId(),
    name: input.described(fileName(), "the name to keep it under"),
    content: input.described(base64(), "its bytes, in base64"),
    note: input.optional(input.text(500), "a few words on what it shows"),
  }),
  handle: async (db, { taskId, content, ...about }) =>
    addArtifact(db, await resolveId(db, "task", taskId), {
      ...about,
      content: Buffer.from(content, "base64"),
    }),
  route: { at: "POST /tasks/:taskId/artifacts", status: 201 },
  tool: {
    name: "tx_artifact_add",
    group: "artifacts",
    readable: (kept) => `Kept ${say.artifact(kept)}`,
    adapter: FROM_A_PATH,
    inRun: { ownTask: "taskId" },
  },
  fromSandbox: true,
});

export const list = query({
  name: "artifacts.list",
  description: "List a task's artifacts, oldest first.",
  input: () => ({ taskId: input.taskId() }),
  handle: async (db, { taskId }) => artifactsOf(db, [await resolveEverTask(db, taskId)]),
  listKey: "artifacts",
  route: "GET /tasks/:taskId/artifacts",
  tool: { name: "tx_artifact_list", group: "artifacts", readable: say.each("artifact", say.artifact) },
  positional: (taskId: string) => ({ taskId }),
  fromSandbox: true,
});

export const get = query({
  name: "artifacts.get",
  description: "Get an artifact with its bytes, in base64.",
  input: () => ({ id: artifactId() }),
  handle: async (db, { id }) => readArtifact(db, await resolveId(db, "artifact", id)),
  route: ["GET /artifacts/:id", { at: "GET /artifacts/:id/content", isFile: true }],
  tool: {
    name: "tx_artifact_get",
    group: "artifacts",
    readable: asText,
    description: "Read an artifact that is text or an image.",
    present: withImage,
    inRun: {},
  },
  fromSandbox: true,
});

export const remove = mutation({
  name: "artifacts.remove",
  description: "Remove an artifact for good.",
  destructive: true,
  input: () => ({ id: artifactId() }),
  handle: async (db, { id }) => removeArtifact(db, await resolveId(db, "artifact", id)),
  route: "DELETE /artifacts/:id",
  tool: {
    name: "tx_artifact_rm",
    group: "artifacts",
    readable: (removed) => `Removed ${say.artifact(removed)}`,
  },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});
