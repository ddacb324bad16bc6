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
import { planChanges } from "./changes.js";
import { isEarlierLine } from "./earlier-tx.js";
import { hasTitle, readCsv, readJsonLines, readJsonList } from "./lists.js";
import { readMarkdown } from "./markdown.js";
import type { Plan } from "./plan.js";

export type ImportFormat = "markdown" | "json" | "csv" | "beads" | "tx" | "earlier-tx";

export interface ImportReport extends Imported {
  dryRun: boolean;
  files: Array<{ path: string; format: ImportFormat }>;
}

export interface ImportRequest {
  root: string;
  /** A file or a folder. */
  path: string;
  /** The text, when it came from stdin or an agent and not from that path. */
  text?: string;
  /** The task under which a plan's top items go. */
  parentId?: string;
  skipInvalid?: boolean;
}

type Reading = { format: ImportFormat } & ({ plan: Plan } | Omit<FileRead, "text">);

/** Imports a plan, a list, or another tool's files, all in the one transaction. */
export async function importPath(
  db: Db,
  { root, path, text, parentId, skipInvalid }: ImportRequest,
): Promise<Omit<ImportReport, "dryRun">> {
  refuseRuns(db.caller, "import");
  const isFolder = text === undefined && statSync(path, { throwIfNoEntry: false })?.isDirectory();
  const state = emptyState();
  const report = {
    files: [] as ImportReport["files"],
    read: 0,
    invalid: [] as Invalid[],
    skipped: [] as Skipped[],
  };
  const plans: Array<{ plan: Plan; file: string }> = [];
  const note = ({ invalid, skipped = [] }: { invalid: Invalid[]; skipped?: Skipped[] }): void => {
    report.invalid = report.invalid.concat(invalid);
    report.skipped = report.skipped.concat(skipped);
    if (!skipInvalid) refuseInvalid(report.invalid);
  };

  for (const file of isFolder ? filesIn(path) : [path]) {
    const reading = readAny(file, text ?? readTextFile(file), state);
    if (!reading) {
      report.skipped.push({ what: file, reason: "it holds no tasks that tx recognises" });
      continue;
    }
    report.files.push({ path: file, format: reading.format });
    report.read += "plan" in reading ? reading.plan.items.length : reading.records;
    note("plan" in reading ? reading.plan : reading);
    if ("plan" in reading) plans.push({ plan: reading.plan, file: relative(root, file) });
  }
  if (report.files.length === 0) {
    throw new ValidationError(
      `${path} holds no tasks that tx recognises`,
      "give Markdown with headings or list items, JSON or CSV with a title for each task, or another tool's JSONL",
    );
  }

  const withPlans = (tasks: State["task"]): State => {
    for (const { plan, file } of plans.splice(0)) {
      for (const item of plan.items) item.parent ??= parentId;
      note(planChanges({ plan, file, root, now: db.now }, tasks, state.task));
    }
    return state;
  };
  const merged = await mergeState(db, withPlans, false);
  return { ...merged, ...report, skipped: [...report.skipped, ...merged.skipped] };
}

/** A folder of another tool's has its JSONL, and a README that is no plan. Any other folder holds plans. */
function filesIn(folder: string): string[] {
  const walk = (inner: string): string[] =>
    readdirSync(inner, { withFileTypes: true }).flatMap((entry) => {
      if (entry.isDirectory())
        return /^(\.git|node_modules|runs|worktrees)$/.test(entry.name) ? [] : walk(join(inner, entry.name));
      return /\.jsonl$/i.test(entry.name) ? [join(inner, entry.name)] : [];
    });
  const logs = walk(folder);
  const files =
    logs.length > 0
      ? logs
      : readdirSync(folder)
          .filter((name) => /\.(md|markdown|json|csv|tsv)$/i.test(name))
          .map((name) => join(folder, name));
  if (files.length === 0)
    throw new NotFoundError(
      `${folder} holds nothing to import`,
      "name a file, or a folder of .md, .json, .csv or .jsonl files",
    );
  return files.sort();
}

/** Goes by what a file holds, and by its name only where that could be either. */
function readAny(file: string, text: string, state: State): Reading | undefined {
  const asPlan = (format: ImportFormat, plan?: Plan): Reading | undefined =>
    plan && plan.items.length + plan.invalid.length > 0 ? { format, plan } : undefined;
  if (/\.(md|markdown)$/i.test(file)) return asPlan("markdown", readMarkdown(file, text));
  if (/\.[ct]sv$/i.test(file)) return asPlan("csv", readCsv(file, text));

  const sample: Fields[] = [];
  const isLines = /\.(jsonl|ndjson)$/i.test(file);
  if (isLines || /^\s*(\{|<{7})/.test(text))
    readRecords(text.split("\n", 20).join("\n"), file, (record) => sample.push(record));

  const kind = KINDS.find((known) => new RegExp(`(^|\\.)${known}s\\.jsonl$`).test(basename(file))) ?? "task";
  const asLog = (format: ImportFormat, { text: _, ...read }: FileRead): Reading => ({ format, ...read });
  if (sample.some(isEarlierLine)) return asLog("earlier-tx", readSyncFile(file, kind, state, text));
  if (sample.some((record) => Object.keys(record).some((key) => /^op$/i.test(key))))
    return asLog("tx", readSyncFile(file, kind, state, text));
  if (sample.some(isBeadsIssue)) return asLog("beads", readBeads(file, text, state));

  if (isLines && sample.length > 0 && !sample.some(hasTitle)) return undefined;
  if (isLines || (sample.length > 1 && text.trimStart().split("\n", 1)[0]?.trimEnd().endsWith("}")))
    return asPlan("json", readJsonLines(file, text));
  if (/\.json$/i.test(file) || /^\s*(\{|\[\s*[{\]])/.test(text))
    return { format: "json", plan: readJsonList(file, text) };
  return (
    asPlan("csv", /^\s*(#|[-*+] )/.test(text) ? undefined : readCsv(file, text)) ??
    asPlan("markdown", readMarkdown(file, text))
  );
}
