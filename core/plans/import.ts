import { readdirSync, statSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { refuseRuns } from "../caller.js";
import { NotFoundError, ValidationError } from "../errors.js";
import type { Db } from "../store/store.js";
import { type FileRead, readSyncFile } from "../sync/files.js";
import { type Invalid, readRecords, readTextFile, refuseInvalid } from "../sync/jsonl.js";
import { mergeState, type Skipped } from "../sync/merge.js";
import { emptyState, KINDS, type State } from "../sync/registers.js";
import type { Imported } from "../sync/sync.js";
import type { Fields } from "../text/json.js";
import { isBeadsIssue, readBeads } from "./beads.js";
import { PlanChanges } from "./changes.js";
import { isEarlierLine } from "./earlier-tx.js";
import { backlogAt, readBacklog } from "./kinds/backlog-md.js";
import { hasTitle } from "./lists.js";
import { type Outlook, outlookOf } from "./outlook.js";
import { taskFilesIn } from "./places.js";
import type { Plan, PlanFormat } from "./plan.js";
import { readPlan } from "./recognise.js";

export type ImportFormat = PlanFormat | "beads" | "tx" | "earlier-tx";

export interface ImportReport extends Imported {
  dryRun: boolean;
  files: Array<{ path: string; format: ImportFormat }>;
  /** What a swarm would make of all the plan's tasks, as they now are. */
  outlook: Outlook;
  /** The sections that are told to agents, and are no work themselves. */
  context: string[];
  warnings: string[];
}

export interface ImportRequest {
  root: string;
  /** A file or a folder. */
  path: string;
  /** The text, when it came from stdin or an agent and not from that path. */
  text?: string;
  /** How to read it, if not by what it holds. */
  format?: PlanFormat;
  /** The task under which a plan's top items go. */
  parentId?: string;
  skipInvalid?: boolean;
}

type Log = { format: ImportFormat } & Omit<FileRead, "text">;

/** Imports a plan, a list, or another tool's files, all in the one transaction. */
export async function importPath(db: Db, request: ImportRequest): Promise<Omit<ImportReport, "dryRun">> {
  refuseRuns(db.caller, "import");
  const { root, path, text, format, parentId, skipInvalid } = request;
  const report = {
    files: [] as ImportReport["files"],
    read: 0,
    invalid: [] as Invalid[],
    skipped: [] as Skipped[],
    context: [] as string[],
    warnings: [] as string[],
  };
  const isAllBroken = (): boolean => report.read === 0 && report.files[0]?.path === path;
  const note = (found: Partial<Pick<Plan, "invalid" | "skipped" | "context" | "warnings">>): void => {
    for (const name of ["invalid", "skipped", "context", "warnings"] as const)
      for (const entry of found[name] ?? []) (report[name] as unknown[]).push(entry);
    if (!skipInvalid)
      refuseInvalid(report.invalid, isAllBroken() ? "nothing was imported; mend that" : undefined);
  };
  let ids = new Set<string>();

  const readAll = (tasks: State["task"]): State => {
    const state = emptyState();
    const changes = new PlanChanges(root, db.now, tasks, state.task);
    let isRescoring = false;
    const backlog =
      text === undefined && (format ?? "backlog-md") === "backlog-md" ? backlogAt(path) : undefined;

    for (const file of backlog ? [backlog] : filesAt(request)) {
      const { format: earlier, isForced } = changes.earlier.readingOf(relative(root, file));
      const choice = { forced: format ?? (isForced && earlier), earlier };
      const reading = backlog
        ? readBacklog(backlog, /\.md$/i.test(path) ? path : undefined)
        : readAny(file, text ?? readTextFile(file), state, choice);
      if (!reading) {
        report.skipped.push({ what: file, reason: "it holds no tasks that tx recognises" });
        continue;
      }
      report.files.push({ path: file, format: reading.format });
      report.read += "items" in reading ? reading.items.length : reading.records;
      note(reading);
      isRescoring ||= "items" in reading && reading.isRescoring === true;
      if ("items" in reading)
        note({ invalid: changes.add(reading, file, { parentId, isForced: choice.forced !== undefined }) });
    }
    if (report.files.length === 0) throw nothingIn(request);

    changes.finish();
    note({ skipped: changes.skipped });
    ids = changes.ids.size > 0 || isRescoring ? changes.ids : new Set(state.task.keys());
    return state;
  };

  const merged = await mergeState(db, readAll, false);
  return {
    ...merged,
    ...report,
    skipped: [...report.skipped, ...merged.skipped],
    outlook: await outlookOf(db, ids),
  };
}

function nothingIn({ path, format }: ImportRequest): ValidationError {
  return format
    ? new ValidationError(
        `${path} holds no tasks of the format ${format}`,
        "leave out --format to have tx go by what it holds",
      )
    : new ValidationError(
        `${path} holds no tasks that tx recognises`,
        "give Markdown with headings or list items, JSON or CSV with a title for each task, or another tool's files; `tx plan FILE` has an agent make a plan of any text",
      );
}

/** A folder of another tool's has its JSONL or its list of tasks, and other files that are no plan. Any other folder holds plans. */
function filesAt({ path: folder, text, format }: ImportRequest): string[] {
  if (format === "backlog-md") return [];
  if (text !== undefined || !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [folder];

  const walk = (inner: string): string[] =>
    readdirSync(inner, { withFileTypes: true }).flatMap((entry) => {
      if (entry.isDirectory())
        return /^(\.git|node_modules|runs|worktrees)$/.test(entry.name) ? [] : walk(join(inner, entry.name));
      return /\.jsonl$/i.test(entry.name) ? [join(inner, entry.name)] : [];
    });
  const plans = (): string[] =>
    readdirSync(folder)
      .filter((name) => /\.(md|markdown|json|csv|tsv)$/i.test(name))
      .map((name) => join(folder, name));

  for (const find of [taskFilesIn, walk, plans]) {
    const files = find(folder);
    if (files.length > 0) return files.sort();
  }
  throw new NotFoundError(
    `${folder} holds nothing to import`,
    "name a file, or a folder of .md, .json, .csv or .jsonl files",
  );
}

/** A log of operations is taken into the state at once. */
export function readAny(
  file: string,
  text: string,
  state: State,
  choice: Parameters<typeof readPlan>[2],
): Plan | Log | undefined {
  const sample: Fields[] = [];
  const isLines = /\.(jsonl|ndjson)$/i.test(file);
  if (!choice.forced && !/\.(md|markdown|[ct]sv)$/i.test(file) && (isLines || /^\s*(\{|<{7})/.test(text)))
    readRecords(text.split("\n", 20).join("\n"), file, (record) => sample.push(record));

  const kind = KINDS.find((known) => new RegExp(`(^|\\.)${known}s\\.jsonl$`).test(basename(file))) ?? "task";
  const asLog = (format: ImportFormat, { text: _, ...read }: FileRead): Log => ({ format, ...read });
  if (sample.some(isEarlierLine)) return asLog("earlier-tx", readSyncFile(file, kind, state, text));
  if (sample.some((record) => Object.keys(record).some((key) => /^op$/i.test(key))))
    return asLog("tx", readSyncFile(file, kind, state, text));
  if (sample.some(isBeadsIssue)) return asLog("beads", readBeads(file, text, state));
  return isLines && sample.length > 0 && !sample.some(hasTitle) ? undefined : readPlan(file, text, choice);
}
