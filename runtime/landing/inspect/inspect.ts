import { posix } from "node:path";
import picomatch from "picomatch";
import { findSecret } from "../../../core/text/secrets.js";
import { count, some } from "../../../core/text/words.js";
import type { FileChange } from "../../../workers/git/diff.js";
import type { Elsewhere } from "../../../workers/worktrees/elsewhere.js";

/** More new files than this, beyond those deleted, were written by a tool. */
const MAX_NEW_FILES = 1000;
const MAX_TOLD = 20;
/** Where made-up keys and conflict markers are at home. */
const FIXTURE =
  /(^|\/)(tests?|specs?|__\w+__|fixtures?|testdata|test[-_]data|examples?|mocks?|e2e|snapshots?)\/|[._-](test|spec|fixture)s?\.\w+$|(^|\/)test_[^/]+$/i;

/** All that an inspection goes by. */
export interface Inspected {
  files: readonly FileChange[];
  /** Its agent should have changed something. */
  mustChange?: boolean;
  elsewhere?: readonly Elsewhere[];
}

export interface Rules {
  maxFileSize: number;
  /** Globs from the project's folder, which is `prefix` in its repository. */
  protect?: readonly string[];
  prefix?: string;
  /** The user's own secrets, which not even a fixture may hold. */
  secrets?: readonly string[];
}

export interface Finding {
  problem: string;
  /** What its agent can do about it. With none, only a person can settle it. */
  remedy?: string;
  /** It must be in no commit that leaves this machine. */
  isPrivate?: boolean;
}

export type Verdict =
  | { kind: "pass"; findings: null }
  | { kind: "hold"; findings: string }
  | { kind: "send back"; findings: string; advice: string };

/** Finds what keeps a change from being the whole of its task's work, and nothing else. */
export function inspect({ files, mustChange, elsewhere = [] }: Inspected, rules: Rules): Finding[] {
  const fresh = files.filter(({ change, isMoved }) => change !== "deleted" && !isMoved);
  const moved = new Set(files.flatMap(({ removedLines }) => removedLines.map((line) => line.trim())));
  const isEmpty = mustChange && files.length + elsewhere.length === 0;

  return [
    ...(isEmpty
      ? [
          {
            problem: "it changes no file",
            remedy:
              "Do the work in the current directory. If no change is needed, report with `tx done --no-change`, or `noChange` in `tx_done`.",
          },
        ]
      : []),
    ...elsewhere.map(leftElsewhere),
    ...protectedFiles(files, rules),
    ...generatedFiles(files),
    ...fresh.flatMap((file) =>
      file.kind === "file" ? inspectFile(file, moved, rules) : inspectLink(file, files),
    ),
  ];
}

/** An agent is told once of what it can mend. If it leaves that as it is, or has no attempt left, a person decides. */
export function verdictOn(
  findings: readonly Finding[],
  { isLastAttempt, told }: { isLastAttempt: boolean; told: string | null },
): Verdict {
  if (findings.length === 0) return { kind: "pass", findings: null };
  const shown = findings.slice(0, MAX_TOLD);
  const text = shown.map(({ problem }) => problem.replaceAll("\n", " ")).join("\n");

  const mendable = shown.filter(({ remedy }) => remedy);
  if (mendable.length === 0 || isLastAttempt || text === told) return { kind: "hold", findings: text };
  const list = mendable.map(({ problem, remedy }) => `- ${problem}. ${remedy}`).join("\n");
  return {
    kind: "send back",
    findings: text,
    advice: `its work cannot land: ${mendable[0]?.problem}\n\n${list}\n\nIf all this is as it should be, leave it and report again, and a person will decide.`,
  };
}

function leftElsewhere({ kind, name, paths }: Elsewhere): Finding {
  const files = some(paths);
  const bring = "Bring it into the current directory if it is part of the task";
  switch (kind) {
    case "checkout":
      return { problem: `it seems to have written ${files} in your checkout, and not in its own folder` };
    case "stash":
      return { problem: `work on ${files} is left in a stash`, remedy: `${bring}, or drop the stash.` };
    case "branch":
      return {
        problem: `work on ${files} is left on the branch ${name}`,
        remedy: `${bring}, or delete the branch.`,
      };
    case "worktree":
      return {
        problem: `work on ${files} is left in the worktree ${name}`,
        remedy: `${bring}, or remove the worktree and its branch.`,
      };
    case "ignored":
      return {
        problem: `git ignores ${files}, which would not land`,
        remedy: "Add what is part of the task with `git add -f`, and delete the rest.",
      };
  }
}

function protectedFiles(files: readonly FileChange[], { protect = [], prefix = "" }: Rules): Finding[] {
  if (protect.length === 0) return [];
  const globs = protect.map((glob) => glob.replace(/^\.?\/|\/$/g, ""));
  const isProtected = picomatch([...globs, ...globs.map((glob) => `${glob}/**`)], { dot: true });
  const touched = files.filter(
    ({ path, change }) => change !== "added" && isProtected(posix.relative(`/${prefix}`, `/${path}`)),
  );
  const named = touched.map(({ path, change }) => (change === "deleted" ? `${path} (deleted)` : path));
  return touched.length > 0 ? [{ problem: `it changes protected files: ${some(named)}` }] : [];
}

function generatedFiles(files: readonly FileChange[]): Finding[] {
  const added = files.filter(({ change }) => change === "added");
  if (added.length - files.filter(({ change }) => change === "deleted").length < MAX_NEW_FILES) return [];

  const amounts = new Map<string, number>();
  for (const top of added.map(({ path }) => /^[^/]*\//.exec(path)?.[0] ?? "./"))
    amounts.set(top, (amounts.get(top) ?? 0) + 1);
  const [[most] = []] = [...amounts].sort((left, right) => right[1] - left[1]);
  return [
    {
      problem: `it adds ${count(added.length, "file")}, most of them in ${most}`,
      remedy: "Delete what a tool has generated, or add it to .gitignore.",
      isPrivate: true,
    },
  ];
}

function inspectFile(
  { path, size, oldSize, addedLines }: FileChange,
  moved: ReadonlySet<string>,
  { maxFileSize, secrets = [] }: Rules,
): Finding[] {
  if (size > maxFileSize && oldSize <= maxFileSize)
    return [
      {
        problem: `${path} is ${Math.round(size / 1e5) / 10} MB`,
        remedy: "Delete it, or add it to .gitignore.",
        isPrivate: true,
      },
    ];

  const text = addedLines.filter((line) => !moved.has(line.trim())).join("\n");
  const isFixture = FIXTURE.test(path);
  const secret = secrets.some((value) => text.includes(value))
    ? "one of the user's own secrets"
    : !isFixture && findSecret(path, text);
  if (secret)
    return [
      {
        problem: `${path} holds ${secret}`,
        remedy: "Take it out, or delete the file, or add that to .gitignore.",
        isPrivate: true,
      },
    ];

  const hasMarkers =
    /^<{7,} /m.test(text) && /^>{7,} /m.test(text) && !isFixture && !/\.(mdx?|rst|adoc)$/.test(path);
  return hasMarkers
    ? [{ problem: `${path} has conflict markers`, remedy: "Resolve the conflict, and remove them." }]
    : [];
}

function inspectLink(
  { path, kind, change, addedLines: [to = ""] }: FileChange,
  files: readonly FileChange[],
): Finding[] {
  if (kind === "submodule") {
    const isDeclared = change !== "added" || files.some((file) => file.path === ".gitmodules");
    return isDeclared
      ? []
      : [
          {
            problem: `${path} is a git repository of its own, so its files would not land`,
            remedy: "Remove its .git, and run `git rm --cached` on it.",
          },
        ];
  }
  const leadsOut = posix.isAbsolute(to) || /^(\.\.|\.git)(\/|$)/.test(posix.join(posix.dirname(path), to));
  return leadsOut && to !== "/dev/null"
    ? [
        {
          problem: `the link ${path} leads out of the repository`,
          remedy: "Make it relative to a file inside, or delete it.",
        },
      ]
    : [];
}
