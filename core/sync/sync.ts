import { closeSync, existsSync, fstatSync, fsyncSync, openSync, readSync, writeFileSync } from "node:fs";
import { refuseRuns } from "../caller.js";
import { NotFoundError } from "../errors.js";
import type { Project } from "../project/locate.js";
import { replaceFile } from "../project/user-file.js";
import { countRows } from "../store/rows.js";
import { readSetting, writeSetting } from "../store/settings.js";
import type { Db } from "../store/store.js";
import { iso } from "../time.js";
import { capture } from "./capture.js";
import {
  everythingIn,
  type FileRead,
  fileOf,
  linesFor,
  ownTasksFile,
  readSyncFile,
  type Selection,
} from "./files.js";
import { CONFLICT_MARKER, type Invalid, refuseInvalid } from "./jsonl.js";
import { type Merged, mergeState } from "./merge.js";
import { aheadOf, type Entities, emptyState, KINDS, type Kind } from "./registers.js";
import { loadEntities, markExported, unexportedEntities } from "./shared.js";

// Files are read and written inside a write transaction, which is what keeps two tx processes from crossing.

const LEFT_AS_IS =
  "the file was left as it is; mend that line, or drop it with `tx sync compact --skip-invalid`";

export interface Exported {
  path: string;
  /** The lines that the tasks' file now has. */
  opCount: number;
  /** The lines added to it and its siblings. */
  added: number;
}

/** Adds to the files the lines that they lack. None is ever removed, so what was pulled and not imported stays. */
export async function exportFiles(db: Db, project: Project, path = ownTasksFile(project)): Promise<Exported> {
  await capture(db);
  const plans = [];
  for (const kind of KINDS) {
    const { file, ours } = await compareWithFile(db, kind, path);
    refuseInvalid(file.invalid, LEFT_AS_IS);
    plans.push({ kind, file, lines: linesFor(kind, ours) });
  }

  for (const { kind, file, lines } of plans) {
    const kept = withoutMarkers(file.text);
    const isNew = kind === "task" && !existsSync(path);
    if (lines.length > 0 || isNew || kept !== file.text)
      replaceFile(fileOf(kind, path), kept + lines.join(""));
    if (path === ownTasksFile(project)) await markExported(db, kind);
  }
  if (path === ownTasksFile(project)) await writeSetting(db, "sync.lastExport", db.now);

  const [tasks] = plans;
  return {
    path,
    opCount: (tasks?.file.records ?? 0) + (tasks?.lines.length ?? 0),
    added: plans.reduce((sum, { lines }) => sum + lines.length, 0),
  };
}

/** Appends what has changed since the last export, without reading the files. */
export async function exportChanges(db: Db, project: Project): Promise<void> {
  await capture(db);
  for (const kind of KINDS) {
    const lines = linesFor(kind, await unexportedEntities(db, kind));
    if (lines.length === 0) continue;
    if (!appendLines(fileOf(kind, ownTasksFile(project)), lines.join("")))
      return void (await exportFiles(db, project));
    await markExported(db, kind);
    await writeSetting(db, "sync.lastExport", db.now);
  }
}

export interface Imported extends Merged {
  /** The lines or records that were read. */
  read: number;
  /** The lines that `skipInvalid` passed over. */
  invalid: Invalid[];
}

export async function importFiles(
  db: Db,
  project: Project,
  { path = ownTasksFile(project), skipInvalid = false } = {},
): Promise<Imported> {
  refuseRuns(db.caller, "import");
  if (!existsSync(path)) throw new NotFoundError(`there is no file ${path}`, "`tx sync export` writes one");

  const state = emptyState();
  const files = KINDS.map((kind) => ({ ...readSyncFile(fileOf(kind, path), kind, state), text: "" }));
  const invalid = files.flatMap((file) => file.invalid);
  if (!skipInvalid) refuseInvalid(invalid);

  const merged = await mergeState(db, state, path === ownTasksFile(project));
  await writeSetting(db, "sync.lastImport", db.now);
  const skipped = [...files.flatMap((file) => file.skipped), ...merged.skipped];
  return { ...merged, skipped, read: files.reduce((sum, { records }) => sum + records, 0), invalid };
}

export interface Compacted {
  path: string;
  /** Lines, and bytes, in the tasks' file. */
  before: number;
  after: number;
  bytesBefore: number;
  bytesAfter: number;
}

/** Rewrites each file as the fewest lines that say the same. It goes by the files alone, and keeps tombstones. */
export function compactFiles(path: string, skipInvalid: boolean): Compacted {
  if (!existsSync(path)) throw new NotFoundError(`there is no file ${path}`, "`tx sync export` writes one");
  const state = emptyState();
  const files = KINDS.map((kind) => ({ kind, ...readSyncFile(fileOf(kind, path), kind, state) }));
  if (!skipInvalid)
    refuseInvalid(
      files.flatMap((file) => file.invalid),
      LEFT_AS_IS,
    );

  // The tasks' file goes last: an earlier tx kept other things in it, which must be in their own files first.
  const results = files.toReversed().map(({ kind, text, records }) => {
    const lines = linesFor(kind, everythingIn(state[kind]));
    const compacted = lines.join("");
    if (compacted !== text) replaceFile(fileOf(kind, path), compacted);
    const [bytesBefore, bytesAfter] = [Buffer.byteLength(text), Buffer.byteLength(compacted)];
    return { path, before: records, after: lines.length, bytesBefore, bytesAfter };
  });
  return results.at(-1) as Compacted;
}

export interface SyncStatus {
  dbTaskCount: number;
  jsonlOpCount: number;
  lastExport: string | null;
  lastImport: string | null;
  /** Whether an export would add anything. */
  isDirty: boolean;
  /** The lines that an export would add, and those that an import would take in. */
  pendingChanges: number;
  unimportedChanges: number;
  autoSyncEnabled: boolean;
  invalid: Invalid[];
}

export async function syncStatus(db: Db, project: Project): Promise<SyncStatus> {
  await capture(db);
  const counts = { jsonlOpCount: 0, pendingChanges: 0, unimportedChanges: 0 };
  let invalid: Invalid[] = [];
  for (const kind of KINDS) {
    const { file, ours, theirs } = await compareWithFile(db, kind, ownTasksFile(project));
    if (kind === "task") counts.jsonlOpCount = file.records;
    counts.pendingChanges += linesFor(kind, ours).length;
    counts.unimportedChanges += linesFor(kind, theirs).length;
    invalid = invalid.concat(file.invalid);
  }

  return {
    dbTaskCount: await countRows(db, "tasks"),
    ...counts,
    lastExport: iso((await readSetting<number>(db, "sync.lastExport")) ?? null),
    lastImport: iso((await readSetting<number>(db, "sync.lastImport")) ?? null),
    isDirty: counts.pendingChanges > 0,
    autoSyncEnabled: (await readSetting(db, "sync.auto")) === true,
    invalid,
  };
}

async function compareWithFile(
  db: Db,
  kind: Kind,
  path: string,
): Promise<{ file: FileRead; ours: Selection[]; theirs: Selection[] }> {
  const state = emptyState();
  const file = readSyncFile(fileOf(kind, path), kind, state);
  const held = await loadEntities(db, kind);
  const lead = (entities: Entities, other: Entities): Selection[] =>
    [...entities]
      .map(([id, entity]) => ({ id, entity, names: aheadOf(entity, other.get(id)) }))
      .filter(({ names }) => names.length > 0);
  return { file, ours: lead(held, state[kind]), theirs: lead(state[kind], held) };
}

/** The text with a final newline, and with both sides of any conflict. */
function withoutMarkers(text: string): string {
  const hasMarkers = /^[<=>]{7}/m.test(text);
  const kept = hasMarkers
    ? text
        .split("\n")
        .filter((line) => !CONFLICT_MARKER.test(line.trim()))
        .join("\n")
    : text;
  return kept === "" || kept.endsWith("\n") ? kept : `${kept}\n`;
}

/** Only to a file that ends in a plain newline. Any other is missing, or is not as tx left it. */
function appendLines(path: string, text: string): boolean {
  if (!existsSync(path)) return false;
  const fd = openSync(path, "a+");
  try {
    const { size } = fstatSync(fd);
    const end = Buffer.from("}\n");
    if (size >= 2) readSync(fd, end, 0, 2, size - 2);
    if (end.toString() !== "}\n") return false;

    writeFileSync(fd, text);
    fsyncSync(fd);
    return true;
  } finally {
    closeSync(fd);
  }
}
