import { type Artifact, describeArtifact } from "../../core/artifacts/artifact.js";
import type { Claim } from "../../core/claims/claim.js";
import type { Learning } from "../../core/memory/learning.js";
import type { Lookalike } from "../../core/memory/lookalikes.js";
import type { Message } from "../../core/messages/messages.js";
import type { Gate } from "../../core/pins/gates.js";
import type { Run } from "../../core/runs/run.js";
import type { Decision } from "../../core/specs/decisions.js";
import type { Doc } from "../../core/specs/docs.js";
import type { Invariant } from "../../core/specs/invariants.js";
import type { Imported } from "../../core/sync/sync.js";
import { walkTrees } from "../../core/tasks/hierarchy.js";
import type { Task, TaskTree } from "../../core/tasks/task.js";
import type { Explanation } from "../../core/tasks/why.js";
import { isFields } from "../../core/text/json.js";
import { count, oneLine, some } from "../../core/text/words.js";
import type { Found } from "../../runtime/memory/search.js";
import type { ChangedTask } from "../operations/change.js";
import type { ClaimedTask } from "../operations/claims.js";
import type { LinkResult } from "../operations/graph.js";
import type { WaitResult } from "../operations/messages.js";
import type { DoneResult, TaskDetail } from "../operations/tasks.js";

// The readable block of each tool's reply.

function brief({ id, score, status, title }: Task): string {
  return `${id} [${score}] (${status}): ${oneLine(title, 200)}`;
}

function withLinks(task: Task): string {
  return `${brief(task)}\n  blocked by: ${some(task.blockedBy, 20) || "(none)"}\n  blocks: ${some(task.blocks, 20) || "(none)"}`;
}

export function task(verb: string): (task: ChangedTask) => string {
  return (found) => [`${verb} ${withLinks(found)}`, ...(found.warnings ?? [])].join("\nWarning: ");
}

export function tasks(noun: string): (tasks: Task[]) => string {
  return (found) => [count(found.length, noun), ...found.map((one) => `- ${withLinks(one)}`)].join("\n");
}

export function detail(found: TaskDetail): string {
  const runs = found.runs.slice(0, 5).map((one) => oneLine(run(one), 300));
  return [
    withLinks(found),
    found.description,
    found.effectiveGroupContext,
    ...runs,
    ...found.artifacts.map(artifact),
  ]
    .filter(Boolean)
    .join("\n");
}

export function artifact(found: Artifact): string {
  return `${found.id} ${describeArtifact(found)}`;
}

export function done({ task: finished, nowReady, reported }: DoneResult): string {
  if (reported) return `Reported ${finished.id} as finished. End your turn now; tx will check the work.`;
  return [`Completed ${brief(finished)}`, ...nowReady.map((one) => `- now ready: ${brief(one)}`)].join("\n");
}

export function link({ task: linked, warning }: LinkResult): string {
  return withLinks(linked) + (warning ? `\nWarning: ${warning}` : "");
}

export function tree(trees: TaskTree | TaskTree[]): string {
  const lines = walkTrees([trees].flat()).map(
    ({ node, depth }) => `${"  ".repeat(Math.min(depth, 40))}- ${brief(node)}`,
  );
  return lines.join("\n") || "No tasks";
}

export function why({ runnable, reasons }: Explanation): string {
  return runnable
    ? "It is runnable, and waits only for a worker."
    : reasons.map(({ message }) => message).join("\n");
}

export function claim({ taskId, workerId, leaseExpiresAt, status }: Claim): string {
  return status === "released"
    ? `Released ${taskId}`
    : `${taskId} is claimed by ${workerId} until ${leaseExpiresAt}`;
}

export function claimed(result: ClaimedTask | null): string {
  return result ? `${claim(result.claim)}\n${withLinks(result.task)}` : "No task is runnable";
}

export function each<Item>(noun: string, describe: (item: Item) => string): (items: Item[]) => string {
  return (items) =>
    [count(items.length, noun), ...items.map((item) => `- ${oneLine(describe(item), 400)}`)].join("\n");
}

export function fields(record: object): string {
  return (
    Object.entries(record)
      .map(([name, value]) => `${name}: ${value}`)
      .join(", ") || "none"
  );
}

/** For a tool that gives no way of its own. The JSON block has whatever this leaves out. */
export function anything(output: unknown): string {
  if (Array.isArray(output)) return each("item", anything)(output);
  if (!isFields(output)) return String(output ?? "none");
  return fields(Object.fromEntries(Object.entries(output).filter(([, value]) => typeof value !== "object")));
}

export function run({ id, taskId, status, errorMessage }: Run): string {
  return `${id} (${status}) on ${taskId ?? "no task"} ${errorMessage ?? ""}`.trimEnd();
}

export function message({ id, sender, content }: Message): string {
  return `[${id}] ${sender}: ${content}`;
}

export function waited({ met, conditions }: WaitResult): string {
  const lines = conditions.map(
    (condition) => `- ${condition.kind} ${condition.id}: ${condition.met ? "met" : "not yet"}`,
  );
  return [met ? "The wait is over" : "Timed out", ...lines].join("\n");
}

export function gate({ name, approved, error }: Gate): string {
  return `The gate ${name} is ${approved ? "approved" : "closed"}${error ? `: ${error}` : ""}`;
}

export function decision({ id, status, content, editedContent }: Decision): string {
  return `${id} (${status}): ${editedContent ?? content}`;
}

export function doc({ name, path, drift }: Doc): string {
  return `${name} (${path})${drift ? `: ${drift}` : ""}`;
}

export function invariant({ id, text }: Invariant): string {
  return `${id}: ${text}`;
}

export function imported({ added, changed, deleted, skipped, cycles }: Imported): string {
  return fields({
    added: added.length,
    changed: changed.length,
    deleted: deleted.length,
    skipped: skipped.length,
    "cycles broken": cycles.length,
  });
}

export function learning({ id, content, stale }: Learning): string {
  return `${id}${stale ? " (stale)" : ""}: ${content}`;
}

export function found({ learnings, notices }: Found): string {
  return [each("learning", learning)(learnings), ...notices].join("\n");
}

export function context({ learnings, notices }: Found): string {
  const explained = (one: Found["learnings"][number]): string => `${learning(one)} [why: ${one.reason}]`;
  return [each("learning", explained)(learnings), ...notices].join("\n");
}

export function lookalikes({ pairs, notices }: { pairs: Lookalike[]; notices: string[] }): string {
  const pair = ({ tasks: both, similarity }: Lookalike): string =>
    `${similarity}: ${both.map(({ id, title }) => `${id} ${title}`).join(" / ")}`;
  return [each("pair", pair)(pairs), ...notices].join("\n");
}
