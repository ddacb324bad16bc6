import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { compareText } from "../collections.js";
import { readEarlierLine } from "../plans/earlier-tx.js";
import type { Project } from "../project/locate.js";
import { type Invalid, readRecords, readTextFile } from "./jsonl.js";
import type { Skipped } from "./merge.js";
import { recordLineReader, recordLines } from "./records.js";
import type { Entities, Entity, Kind, State } from "./registers.js";
import { readTaskLine, taskLines } from "./task-lines.js";

export function ownTasksFile(project: Project): string {
  return join(project.stateDir, "tasks.jsonl");
}

/** Beside `tasks.jsonl` lies `runs.jsonl`; beside `backup.jsonl`, `backup.runs.jsonl`. */
export function fileOf(kind: Kind, tasksFile: string): string {
  if (kind === "task") return tasksFile;
  const stem = basename(tasksFile).replace(/\.jsonl$/i, "");
  return join(dirname(tasksFile), `${stem === "tasks" ? "" : `${stem}.`}${kind}s.jsonl`);
}

export interface FileRead {
  text: string;
  records: number;
  invalid: Invalid[];
  skipped: Skipped[];
}

/** Reads one file's lines into a state. A file that is not there is empty. */
export function readSyncFile(
  path: string,
  kind: Kind,
  state: State,
  text = existsSync(path) ? readTextFile(path) : "",
): FileRead {
  const skipped: Skipped[] = [];
  const readRecordLine = kind === "task" ? undefined : recordLineReader(kind, state[kind]);

  const read = readRecords(text, path, (record, line) => {
    const reason = readEarlierLine(state, record);
    if (typeof reason === "string") skipped.push({ what: `${basename(path)} line ${line}`, reason });
    else if (!reason && readRecordLine) readRecordLine(record);
    else if (!reason) readTaskLine(state.task, record);
  });
  return { text, ...read, skipped };
}

export interface Selection {
  id: string;
  entity: Entity;
  names: readonly string[];
}

export function everythingIn(entities: Entities): Selection[] {
  return [...entities].map(([id, entity]) => ({ id, entity, names: [...entity.keys()] }));
}

/** Lines in order of time. The same registers always give the same lines. */
export function linesFor(kind: Kind, selections: readonly Selection[]): string[] {
  return selections
    .flatMap(({ id, entity, names }) => (kind === "task" ? taskLines : recordLines)(id, entity, names))
    .sort((a, b) => a.at - b.at || compareText(a.key, b.key) || compareText(a.text, b.text))
    .map(({ text }) => `${text}\n`);
}
