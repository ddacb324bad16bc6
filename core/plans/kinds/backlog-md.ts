import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { LineCounter, parseDocument } from "yaml";
import { attempt, type Invalid, readTextFile } from "../../sync/jsonl.js";
import * as read from "../../sync/values.js";
import { type Fields, isFields } from "../../text/json.js";
import { namesIn } from "../places.js";
import { type Plan, splitList } from "../plan.js";
import { cancelled, checked, DONE, held, type Issue, planOf } from "../reading/issues.js";

const FRONT_MATTER = /^(\s*---[ \t]*\n)([\s\S]*?\n)---[ \t]*(?:\n|$)/;
const TASK_FILE = /^([a-z][\w-]*?-\d+(?:\.\d+)*)(?: - .*)?\.md$/i;
const spell = read.speller([
  "id",
  "title",
  "status",
  "priority",
  "labels",
  "dependencies",
  "parent_task_id",
  "statuses",
  "task_prefix",
]);

/** The Backlog.md folder that a path is, or is the tasks of, or is one task of. */
export function backlogAt(path: string): string | undefined {
  const isBacklog = (folder: string): boolean => {
    const first = ["tasks", "completed"]
      .flatMap((name) => filesIn(join(folder, name)))
      .find((file) => TASK_FILE.test(basename(file)));
    return first !== undefined && /^id:/im.test(FRONT_MATTER.exec(readTextFile(first))?.[2] ?? "");
  };
  const tasks = /\.md$/i.test(path) ? TASK_FILE.test(basename(path)) && dirname(path) : path;
  return [
    path,
    join(path, "backlog"),
    ...(tasks && basename(tasks) === "tasks" ? [dirname(tasks)] : []),
  ].find((folder, at) => (at !== 1 || basename(path) === "backlog") && isBacklog(folder));
}

/** Backlog.md keeps a file for each task. With `only`, that is the one task that is wanted. */
export function readBacklog(folder: string, only?: string): Plan {
  const invalid: Invalid[] = [];
  const configFile = [join(folder, "config.yml"), join(folder, "../backlog.config.yml")].find(existsSync);
  const { statuses, task_prefix: prefix = "task" } =
    (configFile && readYaml(configFile, readTextFile(configFile), 1, invalid)) || {};
  const last = Array.isArray(statuses)
    ? String(
        statuses.findLast((status) => !DROPPED.test(String(status)) && !/block|hold/i.test(String(status))),
      )
    : "done";
  const plain = (name: unknown): string =>
    String(name)
      .trim()
      .toLowerCase()
      .replace(/^(?=\d)|^task-/, `${String(prefix).toLowerCase()}-`)
      .replace(/(?<=[-.])0+(?=\d)/g, "");

  // Drafts and archived tasks are no work, so nothing waits for them.
  const gone = new Set(
    ["drafts", "archive/tasks", "archive/drafts"]
      .flatMap((name) => filesIn(join(folder, name)))
      .map((file) => plain(TASK_FILE.exec(basename(file))?.[1])),
  );
  const files = only ? [only] : ["tasks", "completed"].flatMap((name) => filesIn(join(folder, name)));
  const issues = files.flatMap((file) => readTask(file, { invalid, plain, last }) ?? []);

  const keys = new Set(issues.map(({ key }) => key));
  const isNamed = (name: string): boolean => keys.has(name) || !gone.has(name);
  const living = withoutReused(issues).map((issue) => ({
    ...issue,
    blockedBy: issue.blockedBy?.filter(isNamed),
    parent: [issue.parent ?? ""].find(isNamed),
  }));
  living.sort((left, right) => left.key.localeCompare(right.key, "en", { numeric: true }));
  return planOf(living, { format: "backlog-md", file: folder, invalid, isExport: only !== undefined });
}

const DROPPED = /cancel|won.?t|reject|abandon|defer|archiv|obsolete|duplicate/i;

function readTask(
  file: string,
  { invalid, plain, last }: { invalid: Invalid[]; plain(name: unknown): string; last: string },
): Issue | undefined {
  const text = readTextFile(file);
  const [front, opening = "", yaml = ""] = FRONT_MATTER.exec(text) ?? [];
  if (!front && !TASK_FILE.test(basename(file))) return undefined;
  const fields = front ? readYaml(file, yaml, opening.split("\n").length, invalid) : {};
  if (!fields) return undefined;

  return attempt(invalid, file, 1, () => {
    if (!front) throw new read.Flaw("it has no front matter between two lines of ---");
    const { id, title, status = "", priority, labels, dependencies, parent_task_id: parent } = fields;
    const list = (value: unknown): string[] =>
      (Array.isArray(value) ? value.map(String) : splitList(String(value ?? ""))).filter(Boolean);
    const word = String(status).trim();
    const isDone =
      basename(dirname(file)) === "completed" ||
      word.toLowerCase() === last.toLowerCase() ||
      /^(done|completed?)$/i.test(word);

    return checked({
      line: 1,
      file,
      key: plain(read.identifier(id, "id")),
      title: typeof title === "string" ? title.replace(/\s+/g, " ") : title,
      text: text
        .slice(front.length)
        .replace(/^[ \t]*<!--.*-->[ \t]*\n?/gm, "")
        .trim(),
      standing: DROPPED.test(word)
        ? cancelled(word)
        : isDone
          ? DONE
          : /draft|block|hold|review/i.test(word)
            ? held(word)
            : undefined,
      priority: priority ? String(priority) : undefined,
      labels: list(labels),
      parent: parent ? plain(parent) : undefined,
      blockedBy: list(dependencies).map(plain),
    });
  });
}

/** A task in `tasks/` comes before one of the same id that was completed long ago. */
function withoutReused(issues: readonly Issue[]): Issue[] {
  const seen = new Set<string>();
  return issues.filter(({ key, standing }) => (seen.has(key) && standing === DONE ? false : seen.add(key)));
}

/** Every value is read as text, or `2.10` would be `2.1`. Backlog.md itself lets a name begin with an unquoted `@`. */
function readYaml(file: string, text: string, firstLine: number, invalid: Invalid[]): Fields | undefined {
  const lineCounter = new LineCounter();
  const source = text.replace(/^(?:assignee|reporter):.*$/gim, (line) =>
    line.replace(/(?<=[\s[,])@[\w.-]+/g, '"$&"'),
  );
  const document = parseDocument(source, {
    schema: "failsafe",
    lineCounter,
    prettyErrors: false,
    uniqueKeys: false,
  });
  const [error] = document.errors;
  if (error)
    return void invalid.push({
      file,
      line: firstLine - 1 + lineCounter.linePos(error.pos[0]).line,
      reason: `it is not valid YAML (${error.message})`,
    });
  const value: unknown = document.toJS();
  return isFields(value)
    ? Object.fromEntries(Object.entries(spell(value)).filter(([, given]) => given !== "" && given !== "null"))
    : {};
}

function filesIn(folder: string): string[] {
  return namesIn(folder)
    .filter((name) => /\.md$/i.test(name) && !/^readme\.md$/i.test(name))
    .map((name) => join(folder, name));
}
