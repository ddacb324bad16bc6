import type { Invalid } from "../sync/jsonl.js";
import type { TaskStatus } from "../tasks/task.js";
import type { Fields } from "../text/json.js";

/** One task as a plan or a list gives it. */
export interface Item {
  /** Where it starts: a line, or in a JSON list, its place. */
  line: number;
  /** The id that the file gives it, if any. */
  key?: string;
  title: string;
  status?: TaskStatus;
  /** The item that it is nested in, or the name of a task. */
  parent?: Item | string;
  /** The names of its blockers: ids or titles, perhaps several to a string. */
  after: string[];
  labels: string[];
  /** Any others, under the names that a task has for them. */
  fields: Fields;
}

export interface Plan {
  /** Parents come before their children, where they are nested. */
  items: Item[];
  invalid: Invalid[];
}

export function splitList(text: string): string[] {
  return text
    .split(/[,;\n]/)
    .map((part) => part.trim())
    .filter(Boolean);
}
