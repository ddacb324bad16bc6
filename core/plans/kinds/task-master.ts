import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { JSONPath } from "jsonc-parser";
import { attempt, readTextFile } from "../../sync/jsonl.js";
import * as read from "../../sync/values.js";
import { type Fields, isFields, tryJson } from "../../text/json.js";
import { cancelled, checked, DONE, held, type Issue, planOf, textOf } from "../reading/issues.js";
import type { JsonFile } from "../reading/json.js";
import type { Kind } from "./kind.js";

const spell = read.speller([
  "tasks",
  "id",
  "title",
  "description",
  "details",
  "testStrategy",
  "acceptanceCriteria",
  "status",
  "priority",
  "dependencies",
  "subtasks",
]);
const readStatus = read.oneOf(["pending", "review", "blocked", "done", "deferred", "cancelled"], {
  in_progress: "pending",
  todo: "pending",
  completed: "done",
  complete: "done",
  canceled: "cancelled",
});

/** Task Master's `tasks.json`, with tags or without. Only the current tag is read. */
export const taskMaster: Kind<JsonFile> = {
  format: "task-master",

  isSurely({ file, value }) {
    if (!isFields(value)) return false;
    const { tasks, title } = spell(value);
    if (!Array.isArray(tasks)) return title === undefined && tagsOf(value).length > 0;
    const hasMarks = (task: Fields): boolean =>
      "testStrategy" in task || /^(pending|deferred)$/i.test(String(task.status));
    return /(^|\/)\.taskmaster\//.test(file) || tasks.some((task) => isFields(task) && hasMarks(spell(task)));
  },

  read(json) {
    const { file, value, invalid } = json;
    const whole = isFields(value) ? value : {};
    const tags = Array.isArray(spell(whole).tasks) ? [] : tagsOf(whole);
    const filled = tags.filter((name) => (spell(whole[name] as Fields).tasks as unknown[]).length > 0);
    const tag = [currentTag(file), "master"].find((name) => filled.includes(name)) ?? filled[0] ?? tags[0];

    const tasks =
      attempt(invalid, file, 1, () =>
        read.list(spell(tag ? (whole[tag] as Fields) : whole).tasks, "tasks"),
      ) ?? [];
    const prefix = tag && tag.toLowerCase() !== "master" ? `${tag}-` : "";
    const issues = readTasks(json, tasks, tag ? [tag, "tasks"] : ["tasks"], prefix);
    const skipped = filled
      .filter((name) => name !== tag)
      .map((name) => ({ what: name, reason: `only the current tag, ${tag}, is read` }));
    return {
      ...planOf(issues, { format: "task-master", file, invalid, scope: prefix || undefined }),
      skipped,
    };
  },
};

function tagsOf(whole: Fields): string[] {
  return Object.keys(whole).filter(
    (name) => isFields(whole[name]) && Array.isArray(spell(whole[name]).tasks),
  );
}

function currentTag(file: string): string {
  const path = join(dirname(file), "../state.json");
  const state = existsSync(path) ? tryJson(readTextFile(path)) : undefined;
  return isFields(state) ? String(state.currentTag) : "master";
}

/** In a subtask, a bare id is a sibling's if there is one of that id, and otherwise a task's. */
function readTasks(
  json: JsonFile,
  records: readonly unknown[],
  path: JSONPath,
  prefix: string,
  parent?: Issue,
): Issue[] {
  const keyOf = (id: string): string =>
    parent && !`${prefix}${id}`.startsWith(`${parent.key}.`) ? `${parent.key}.${id}` : prefix + id;
  const siblings = new Set(records.map((record) => isFields(record) && String(spell(record).id)));

  return records.flatMap((record, at) => {
    const line = (): number => json.lineOf([...path, at]);
    const issues = attempt(json.invalid, json.file, line, () => {
      const {
        id,
        title,
        description,
        details,
        testStrategy,
        acceptanceCriteria,
        status,
        priority,
        dependencies,
        subtasks,
      } = spell(read.object(record, "a task"));
      const own = read.identifier(id, "id");
      const names = (read.orNull(read.list)(dependencies, "dependencies") ?? []).map((name) =>
        read.identifier(name, "a dependency"),
      );
      const issue = checked({
        line,
        key: keyOf(own),
        title,
        text: textOf([
          ["", description],
          ["Details", details],
          ["Acceptance criteria", acceptanceCriteria],
          ["Test strategy", testStrategy],
        ]),
        standing: standingOf(readStatus(status || "pending", "status"), parent),
        priority: typeof priority === "string" ? priority : undefined,
        parent: parent?.key,
        blockedBy: names.map((name) => (parent && siblings.has(name) ? keyOf(name) : prefix + name)),
      });
      return [
        issue,
        ...readTasks(
          json,
          read.orNull(read.list)(subtasks, "subtasks") ?? [],
          [...path, at, "subtasks"],
          prefix,
          issue,
        ),
      ];
    });
    return issues ?? [];
  });
}

/** Task Master offers no subtask of a task that is closed. */
function standingOf(status: ReturnType<typeof readStatus>, parent?: Issue): Issue["standing"] {
  if (status === "done") return DONE;
  if (status === "deferred" || status === "cancelled") return cancelled(status);
  if (parent?.standing && parent.standing.status !== "blocked") return parent.standing;
  return status === "pending" ? undefined : held(status === "review" ? "in review" : status);
}
