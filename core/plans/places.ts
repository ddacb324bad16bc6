import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";

/** Where tools keep the one file, among several in a folder, that lists the work. */
const TASK_FILES = [
  "specs/*/tasks.md",
  ".specify/specs/*/tasks.md",
  ".kiro/specs/*/tasks.md",
  "openspec/changes/*/tasks.md",
  ".ralph/fix_plan.md",
  ".ralph/@fix_plan.md",
  "scripts/ralph/prd.json",
  ".taskmaster/tasks/tasks.json",
];
const OTHERS = [
  "docs/superpowers/plans/*",
  "docs/plans/*",
  ".claude/plans/*",
  ".tx/plans/*",
  "fix_plan.md",
  "@fix_plan.md",
  "IMPLEMENTATION_PLAN.md",
  "PLAN.md",
  "plan.md",
  "prd.json",
  "ralph/prd.json",
  "tasks/prd.json",
  "tasks/tasks.json",
  "backlog",
  ".backlog",
  ".beads/issues.jsonl",
];

/** What there is in the usual places for plans in a project. */
export function usualPlaces(root: string): string[] {
  const found = [...TASK_FILES, ...OTHERS].flatMap((pattern) =>
    expand(root, pattern.split("/")).filter((path) => !pattern.endsWith("*") || /\.md$/i.test(path)),
  );
  // On a disk that ignores case, two of them are one.
  return [...new Map(found.map((path) => [path.toLowerCase(), path])).values()];
}

/** In one of a tool's own folders, the files that list the work. The others there give its reasons. */
export function taskFilesIn(folder: string): string[] {
  const names = folder.split("/").reverse();
  const found = TASK_FILES.flatMap((pattern) => {
    const parts = pattern.split("/");
    const depth = parts.findLastIndex(
      (_, at) =>
        at < parts.length - 1 &&
        parts
          .slice(0, at + 1)
          .reverse()
          .every((part, up) => part === "*" || part === names[up]),
    );
    return depth === -1 ? [] : expand(folder, parts.slice(depth + 1));
  });
  return [...new Set(found)];
}

function expand(path: string, [part, ...rest]: readonly string[]): string[] {
  if (part === undefined) return existsSync(path) && !/^readme\.md$/i.test(basename(path)) ? [path] : [];
  return (part === "*" ? namesIn(path) : [part]).flatMap((name) => expand(join(path, name), rest));
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}
