import { placesOf, type ScoredLearning } from "../../core/memory/learning.js";
import type { Task } from "../../core/tasks/task.js";
import { clip, oneLine } from "../../core/text/words.js";
import type { Memory } from "./memory.js";
import { relatedTo } from "./related.js";
import { type Search, search } from "./search.js";

const MAX_IN_A_PROMPT = 1500;

/** The learnings that bear on a task. */
export interface TaskContext {
  task: { id: string; title: string };
  taskId: string;
  taskTitle: string;
  learnings: ScoredLearning[];
  searchQuery: string;
  /** In milliseconds. */
  searchDuration: number;
  /** How the search fell short, if it did. */
  notices: string[];
  /** The file that `inject` wrote. */
  injectedPath?: string;
}

export function queryFor({ title, description }: Pick<Task, "title" | "description">): string {
  return `${title}\n${description}`.slice(0, 2000).normalize().trim();
}

export async function contextFor(
  memory: Memory,
  task: Task,
  options: Omit<Search, "query" | "related">,
): Promise<TaskContext> {
  const began = performance.now();
  const { id, title } = task;
  const searchQuery = queryFor(task);
  const related = () => relatedTo(memory, task);
  const found = await search(memory, { ...options, query: searchQuery, related });
  return {
    task: { id, title },
    taskId: id,
    taskTitle: title,
    ...found,
    searchQuery,
    searchDuration: Math.round(performance.now() - began),
  };
}

/** One learning as a prompt has it, with why it was chosen. */
export function learningItem(learning: ScoredLearning): string {
  return `${listItem(learning, MAX_IN_A_PROMPT)}\n  Why: ${oneLine(learning.reason, 300)}`;
}

/** Its further lines are indented, so that none can pass for a heading. */
function listItem(learning: ScoredLearning, most: number): string {
  const { content, stale, notePath, sourceRef } = learning;
  const where = notePath ? sourceRef : placesOf(learning).join(", ");
  const about = where ? ` (${oneLine(where, 200)}${stale ? ", which has changed since" : ""})` : "";
  return `- ${clip(content, most).replace(/\r\n?|\n/g, "\n  ")}${about}`;
}

/** The best that fit in so many characters. */
export function withinBudget(learnings: readonly ScoredLearning[], characters: number): ScoredLearning[] {
  let left = characters;
  return learnings.filter((learning) => {
    const cost = learningItem(learning).length + 1;
    if (cost > left) return false;
    left -= cost;
    return true;
  });
}

export function contextFile({ task, learnings }: TaskContext): string {
  const items = learnings.map((learning) => listItem(learning, Infinity)).join("\n");
  return `# Context for ${task.id}: ${oneLine(task.title, 200)}\n\n## Relevant Learnings\n\n${items || "None was found."}\n`;
}
