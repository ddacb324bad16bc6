import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Invalid } from "../sync/jsonl.js";
import type { Skipped } from "../sync/merge.js";
import type { TaskStatus } from "../tasks/task.js";
import type { Fields } from "../text/json.js";

const OWN_FORMATS = ["markdown", "json", "csv"] as const;
export const OTHER_FORMATS = [
  "spec-kit",
  "kiro",
  "openspec",
  "superpowers",
  "prose",
  "ralph",
  "ralph-prd",
  "task-master",
  "backlog-md",
  "github",
  "jira",
  "linear",
] as const;
export const PLAN_FORMATS = [...OWN_FORMATS, ...OTHER_FORMATS] as const;
export type PlanFormat = (typeof PLAN_FORMATS)[number];

/** One task as a plan or a list gives it. */
export interface Item {
  /** Where it starts. */
  line: number;
  /** The id that the file gives it, if that stays with it. It becomes the task's, where it is free. */
  key?: string;
  /** What the plan calls it for now, such as `T005` or `2.1`. An edit may give that to another. */
  number?: string;
  /** Its page in a tracker. */
  url?: string;
  title: string;
  status?: TaskStatus;
  statusReason?: string;
  /** The item that it is nested in, or the name of a task. */
  parent?: Item | string;
  /** Its blockers: items, or names as ids or titles, perhaps several to a string. */
  after: Array<Item | string>;
  labels: string[];
  /** It only holds other items, and their common text. It is never given to an agent. */
  isGroup?: boolean;
  /** Its own file, where the plan is a folder. */
  file?: string;
  /** Any others, under the names that a task has for them. */
  fields: Fields;
}

export interface Plan {
  format: PlanFormat;
  /** Parents come before their children, where they are nested. */
  items: Item[];
  invalid: Invalid[];
  skipped?: Skipped[];
  /** Text that stands above all its items. */
  preamble?: string;
  /** The titles of the sections that are told to agents, and are no work themselves. */
  context?: string[];
  warnings?: string[];
  /** Tells apart plans that have the same file and ids in turn, or issues of different repositories. */
  scope?: string;
  /** It is an export of part of a tracker: its keys hold across files, and a name that it lacks is passed over. */
  isExport?: boolean;
  /** Its items are tasks that exist, and all that it does is give them scores. */
  isRescoring?: boolean;
  /** The ids and titles of records that were too broken to read. No other task may stand in for one. */
  lost?: string[];
}

export function newItem(given: Pick<Item, "title"> & Partial<Item>): Item {
  return { line: 1, after: [], labels: [], fields: {}, ...given };
}

/** `github` and `github:OWNER/REPO` stand for a repository's issues, unless a file has that name and no label is given. */
export function namesGitHub(path: string, from: string, label?: unknown): boolean {
  return /^github(:|$)/.test(path) && (label !== undefined || !existsSync(join(from, path)));
}

export function isOwn(format: PlanFormat): boolean {
  return (OWN_FORMATS as readonly string[]).includes(format);
}

/** Whether its order comes from where things stand in it, and not from links alone. */
export function isSequence(format: PlanFormat): boolean {
  return ["spec-kit", "kiro", "openspec", "superpowers", "prose", "ralph", "ralph-prd"].includes(format);
}

export function splitList(text: string): string[] {
  return text
    .split(/[,;\n]/)
    .map((part) => part.trim())
    .filter(Boolean);
}
