import { basename, resolve } from "node:path";
import { type Artifact, type ArtifactContent, describeArtifact } from "../../core/artifacts/artifact.js";
import { readArtifactFile } from "../../core/artifacts/file.js";
import { OPAQUE, TEXT } from "../../core/artifacts/media-type.js";
import { ForbiddenError, ValidationError } from "../../core/errors.js";
import { findRunRow } from "../../core/runs/run.js";
import { txCommand } from "../../core/text/commands.js";
import type { Fields } from "../../core/text/json.js";
import type { Call } from "../operation.js";
import type { Adapter, Presented } from "../spelling.js";

// A model cannot write or read base64, so these tools take a path, and give text or an image.

/** Of a longer text, half of this is shown from each end. */
const MOST_CHARACTERS = 40_000;
/** In base64 this is 5 MB. A provider may refuse the whole request for a larger image. */
const MOST_IMAGE_BYTES = 3_750_000;

const text = (description: string) => ({ type: "string" as const, description });

export const FROM_A_PATH: Adapter = {
  schema: {
    properties: {
      taskId: text("a task's id, or a unique prefix"),
      path: text("the file, of at most 5 MB"),
      name: text("the name to keep it under; the file's own by default"),
      note: text("a few words on what it shows"),
    },
    required: ["taskId", "path"],
  },
  adapt: withFileRead,
};

export function withImage({ content, ...data }: ArtifactContent): Presented {
  return {
    data,
    image: isViewable(data) ? { type: "image", mimeType: data.mediaType, data: content } : undefined,
  };
}

async function withFileRead({ path, ...rest }: Fields, call: Call): Promise<Fields> {
  // The process is then `tx serve`, whose files are not the caller's.
  if (call.admit)
    throw new ForbiddenError(
      "a file cannot be named over HTTP",
      "send its bytes to POST /api/tasks/ID/artifacts",
    );
  if (typeof path !== "string" || path === "")
    throw new ValidationError("path is required", "path: the file to keep");

  const content = readArtifactFile(resolve(await folderOf(call), path)).toString("base64");
  return { name: basename(path), ...rest, content };
}

/** An agent need not start its server in the folder where it works. */
async function folderOf({ workspace, caller, socket }: Call): Promise<string> {
  const { runId } = caller;
  const run = runId && !socket ? await workspace.read(caller, (db) => findRunRow(db, runId)) : undefined;
  return run?.cwd ?? process.cwd();
}

function isViewable({ mediaType, size }: Artifact): boolean {
  return mediaType !== TEXT && mediaType !== OPAQUE && size <= MOST_IMAGE_BYTES;
}

export function asText(artifact: ArtifactContent): string {
  const heading = describeArtifact(artifact);
  const saving = `\`${txCommand("artifact get", [artifact.id], "--output FILE")}\` saves it`;
  if (artifact.mediaType !== TEXT)
    return isViewable(artifact) ? heading : `${heading}\nIt cannot be shown here; ${saving}.`;

  const whole = Buffer.from(artifact.content, "base64").toString();
  if (whole.length <= MOST_CHARACTERS) return `${heading}\n\n${whole}`;
  const [start, end] = [whole.slice(0, MOST_CHARACTERS / 2), whole.slice(-MOST_CHARACTERS / 2)];
  return `${heading}\n\n${start}\n\n[The middle is left out; ${saving} whole.]\n\n${end}`;
}
