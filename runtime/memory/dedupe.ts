import type { Caller } from "../../core/caller.js";
import { messageOf } from "../../core/errors.js";
import { type Comparable, findLookalikes, type Lookalike } from "../../core/memory/lookalikes.js";
import { isOpenSql } from "../../core/tasks/task.js";
import type { Workspace } from "../../core/workspace.js";
import { searchSettings } from "../settings/memory.js";
import { embedTexts } from "./backlog.js";
import { queryFor } from "./context.js";
import { chooseEmbedder } from "./embedder.js";

/** Each is compared with each. */
const MOST_TASKS = 5000;
const MANY = 100;

export interface DedupeRequest {
  threshold: number;
  limit: number;
  includeDone: boolean;
  onProgress?(done: number, total: number): void;
  signal?: AbortSignal;
}

/** Finds tasks that look alike, by the vectors with which their learnings are searched for. */
export async function dedupe(
  workspace: Workspace,
  caller: Caller,
  request: DedupeRequest,
): Promise<{ pairs: Lookalike[]; notices: string[] }> {
  const newest = await workspace.read(caller, (db) =>
    db.all<Comparable["task"] & { description: string }>(
      `SELECT id, title, status, description FROM tasks
       ${request.includeDone ? "" : `WHERE ${isOpenSql()}`} ORDER BY created_at DESC, seq DESC LIMIT :limit`,
      { limit: MOST_TASKS },
    ),
  );
  const notices = newest.length === MOST_TASKS ? [`only the newest ${MOST_TASKS} tasks were compared`] : [];
  const comparables = newest.reverse().map(({ description, ...task }) => ({
    task,
    text: queryFor({ title: task.title, description: description.slice(0, 2000) }),
  }));

  const embedder = chooseEmbedder(searchSettings(), comparables.length > MANY ? "bulk" : "light");
  const texts = [...new Set(comparables.map(({ text }) => text))].filter((text) =>
    embedder?.understands(text),
  );
  let done = 0;
  const onBatch = (size: number): void => {
    done += size;
    request.onProgress?.(done, texts.length);
  };
  const vectors =
    embedder && texts.length > 1
      ? await embedTexts(workspace, embedder, texts, { onBatch, signal: request.signal }).catch(
          (error: unknown) =>
            void notices.push(`${messageOf(error)}; tasks were compared by their words only`),
        )
      : undefined;

  const measured = comparables.map((one) => ({ ...one, vector: vectors?.get(one.text) }));
  return { pairs: findLookalikes(measured, request.threshold, request.limit), notices };
}
