import { statSync } from "node:fs";
import { TxError } from "../errors.js";
import { readTextFile } from "../sync/jsonl.js";
import { emptyState, valueIn } from "../sync/registers.js";
import type { Standing } from "../sync/task-lines.js";
import { isClosed } from "../tasks/task.js";
import { type ImportFormat, readAny } from "./import.js";
import { backlogAt, readBacklog } from "./kinds/backlog-md.js";
import { usualPlaces } from "./places.js";

/** A plan in its tool's usual place, as its file has it. */
export interface FoundPlan {
  path: string;
  /** Null if it cannot be read. */
  format: ImportFormat | null;
  /** Its units of work. */
  open: number;
  closed: number;
  /** Why importing it would be refused. */
  problem: string | null;
}

export function findPlans(root: string): FoundPlan[] {
  return usualPlaces(root).flatMap((path) => {
    try {
      return describe(path) ?? [];
    } catch (error) {
      if (!(error instanceof TxError)) throw error;
      return { path, format: null, open: 0, closed: 0, problem: error.message };
    }
  });
}

function describe(path: string): FoundPlan | undefined {
  const state = emptyState();
  const reading = statSync(path).isDirectory()
    ? backlogAt(path) && readBacklog(path)
    : readAny(path, readTextFile(path), state, {});
  if (!reading) return undefined;

  const parents = new Set("items" in reading ? reading.items.map(({ parent }) => parent) : []);
  const statuses =
    "items" in reading
      ? reading.items.filter((item) => !parents.has(item)).map(({ status }) => status)
      : [...state.task.values()].map((entity) => valueIn<Standing>(entity, "status")?.status);
  const closed = statuses.filter(isClosed).length;
  const [broken] = reading.invalid;
  return {
    path,
    format: reading.format,
    open: statuses.length - closed,
    closed,
    problem: broken ? `line ${broken.line}: ${broken.reason}` : null,
  };
}
