import { requireOwnTask } from "../caller.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { newId } from "../ids.js";
import { insertRow } from "../store/rows.js";
import type { Db, Params } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { size } from "../text/words.js";
import { iso } from "../time.js";
import { type Artifact, type ArtifactContent, LIMITS, refuseLargeFile } from "./artifact.js";
import { mediaTypeOf } from "./media-type.js";

/** Keeps a file with a task. One that the task has under that name is replaced, as when a run is tried again. */
export async function addArtifact(
  db: Db,
  taskId: string,
  { name, note, content }: { name: string; note?: string; content: Buffer },
): Promise<Artifact> {
  requireOwnTask(db.caller, taskId, "add an artifact to");
  refuseLargeFile(name, content.length);
  const others = (await artifactsOf(db, [taskId])).filter((other) => other.name !== name);
  const total = others.reduce((sum, other) => sum + other.size, content.length);
  if (total > LIMITS.taskBytes || others.length >= LIMITS.taskFiles) {
    const limit = total > LIMITS.taskBytes ? size(LIMITS.taskBytes) : `${LIMITS.taskFiles} files`;
    throw new ConflictError(
      `${name} would take ${taskId} past the limit of ${limit} for one task's artifacts`,
      `\`${txCommand("artifact list", [taskId])}\` shows them, and \`tx artifact rm ID\` makes room`,
    );
  }

  const id = newId("art");
  await db.run("DELETE FROM artifacts WHERE task_id = :taskId AND name = :name", { taskId, name });
  await insertRow(db, "artifacts", {
    id,
    task_id: taskId,
    run_id: db.caller.runId ?? null,
    name,
    note: note || null,
    media_type: mediaTypeOf(name, content),
    size: content.length,
    created_at: db.now,
    content,
  });
  await appendEvent(db, "artifact.added", { taskId, content: name, metadata: { id } });
  return getArtifact(db, id);
}

export async function removeArtifact(db: Db, id: string): Promise<Artifact> {
  const artifact = await getArtifact(db, id);
  const { taskId, name } = artifact;
  requireOwnTask(db.caller, taskId, "remove an artifact of");
  await db.run("DELETE FROM artifacts WHERE id = :id", { id });
  await appendEvent(db, "artifact.removed", { taskId, content: name, metadata: { id } });
  return artifact;
}

/** Oldest first. */
export function artifactsOf(db: Db, taskIds: readonly string[]): Promise<Artifact[]> {
  return selectArtifacts(db, "WHERE task_id IN :taskIds ORDER BY seq", { taskIds });
}

/** Those added since a time to tasks that still exist, newest first. */
export function artifactsSince(db: Db, since: number, limit: number): Promise<Artifact[]> {
  return selectArtifacts(
    db,
    `WHERE created_at >= :since AND EXISTS (SELECT 1 FROM tasks WHERE tasks.id = task_id)
     ORDER BY created_at DESC, seq DESC LIMIT :limit`,
    { since, limit },
  );
}

export async function readArtifact(db: Db, id: string): Promise<ArtifactContent> {
  const row = await db.get<{ content: Uint8Array }>("SELECT content FROM artifacts WHERE id = :id", { id });
  return { ...(await getArtifact(db, id)), content: Buffer.from(row?.content ?? []).toString("base64") };
}

async function getArtifact(db: Db, id: string): Promise<Artifact> {
  return (await selectArtifacts(db, "WHERE id = :id", { id }))[0] as Artifact;
}

async function selectArtifacts(db: Db, clauses: string, params: Params): Promise<Artifact[]> {
  const rows = await db.all<Omit<Artifact, "createdAt"> & { created_at: number }>(
    `SELECT id, task_id AS "taskId", run_id AS "runId", name, note, media_type AS "mediaType", size, created_at
     FROM artifacts ${clauses}`,
    params,
  );
  return rows.map(({ created_at, ...rest }) => ({ ...rest, createdAt: iso(created_at) }));
}
