import {
  closeSync,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
  statSync,
} from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { SYSTEM } from "../../core/caller.js";
import { ForbiddenError } from "../../core/errors.js";
import { resolveRun } from "../../core/ids.js";
import { isUrl } from "../../core/project/database-url.js";
import { type Project, realPath } from "../../core/project/locate.js";
import { getRun } from "../../core/runs/run.js";
import { fileOf, ownTasksFile } from "../../core/sync/files.js";
import { KINDS } from "../../core/sync/registers.js";
import type { Workspace } from "../../core/workspace.js";
import type { Call } from "../operation.js";
import type { Rule } from "../spelling.js";

// The rules that an operation can give as its `overHttp`.

const RUN_FILES = ["transcriptPath", "stderrPath", "stdoutPath"] as const;

export const reads =
  (key: string): Rule =>
  (input, { project }) => {
    for (const given of [input[key] ?? []].flat())
      requireAllInside(project, resolve(project.root, String(given)));
  };

export const syncFiles =
  ({ isWritten }: { isWritten: boolean }): Rule =>
  ({ path: given }, { project }) => {
    const path = given ? resolve(project.root, String(given)) : ownTasksFile(project);
    for (const file of KINDS.map((kind) => fileOf(kind, path))) {
      const real = requireInside(project, file);
      const isOwn = dirname(real) === located(project.stateDir) && real.endsWith(".jsonl");
      if (isWritten && !isOwn)
        requireReplaceable(file, real, ".jsonl", (start) => /^\s*$|^\{"op":"\w+","(id|taskId)":/.test(start));
    }
  };

export const namesRunFiles: Rule = (input, { project }) => {
  for (const key of RUN_FILES) if (input[key]) requireInside(project, realPath(project, String(input[key])));
};

/** A link may have been put there since the path was recorded. A swarm's own runs have the paths that it chose. */
export const readsRunFiles: Rule = async ({ id, runId }, workspace) => {
  const run = await workspace
    .read(SYSTEM, async (db) => getRun(db, await resolveRun(db, String(id ?? runId))))
    .catch(() => undefined);
  if (run && !run.workerId) await namesRunFiles({ ...run }, workspace);
};

export const namesNoModule: Rule = ({ retriever }) => {
  if (retriever) throw new ForbiddenError("a retriever cannot be named over HTTP", "leave it out");
};

export const readsUnlessGiven: Rule = (input, workspace) =>
  input.text === undefined ? reads("path")(input, workspace) : undefined;

export const readsNotes: Rule = (input, workspace) => {
  if ([input.paths].flat().some((given) => isUrl(String(given))))
    throw new ForbiddenError("a URL cannot be named over HTTP", "use `tx memory add`");
  return reads("paths")(input, workspace);
};

export const copiesDatabase: Rule = ({ from, to }, { project }) => {
  for (const given of [String(from), String(to)]) {
    if (isUrl(given)) throw new ForbiddenError("a server cannot be named over HTTP", "use `tx db copy`");
    requireInside(project, resolve(project.root, given));
  }
};

export const writesBackup: Rule = ({ path: given }, { project }) => {
  const path = resolve(project.root, String(given));
  requireReplaceable(path, requireInside(project, path), ".db", (start) => start.slice(68, 72) === "txdb");
};

/** For a path that is only compared, as text. */
export const opensNothing: Rule = () => {};

/**
 * Keeps the paths in a request inside the project, and keeps it from overwriting what is not tx's. An operation
 * that gives no rule can be given no path.
 */
export function confineTo(workspace: Workspace): Call["admit"] {
  return ({ name, overHttp }, input) => {
    if (overHttp) return overHttp(input, workspace);
    const path = Object.keys(input).find((key) => /paths?$|retriever/i.test(key));
    if (path) throw new ForbiddenError(`${name} takes no ${path} over HTTP`, "use the command line");
  };
}

/** Returns the path with every link followed. */
function requireInside({ root }: Project, path: string): string {
  const real = located(path);
  const way = real && relative(located(root) ?? root, real);
  if (real && way !== undefined && !/^\.\.(\/|$)|(^|\/)\.git(\/|$)/i.test(way)) return real;
  throw new ForbiddenError(
    `${path} is outside the project, or in .git, or is a link that leads there`,
    "over HTTP, give a path inside the project",
  );
}

/** A folder's files are read too, and one of those may be a link. */
function requireAllInside(project: Project, path: string): void {
  requireInside(project, path);
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    const inner = join(path, entry.name);
    if (entry.isDirectory() && !/^(\.git|node_modules)$/.test(entry.name)) requireAllInside(project, inner);
    else if (entry.isSymbolicLink() && /\.(mdx?|markdown|jsonl?|[ct]sv)$/i.test(entry.name))
      requireInside(project, inner);
  }
}

function requireReplaceable(
  path: string,
  real: string,
  ending: string,
  isOwn: (start: string) => boolean,
): void {
  if (!real.endsWith(ending))
    throw new ForbiddenError(`over HTTP, ${path} must end in ${ending}`, "choose another name");
  if (existsSync(real) && !(statSync(real).isFile() && isOwn(startOf(real))))
    throw new ForbiddenError(`${path} exists, and is not a file that tx wrote`, "choose another path");
}

/** Where a path leads, though it need not exist yet. Nothing, for a link that dangles. */
function located(path: string): string | undefined {
  if (existsSync(path)) return realpathSync(path);
  const parent = located(dirname(path));
  return parent && !isDangling(path) ? join(parent, basename(path)) : undefined;
}

function isDangling(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

function startOf(path: string): string {
  const [bytes, fd] = [Buffer.alloc(100), openSync(path, "r")];
  try {
    return bytes.toString("latin1", 0, readSync(fd, bytes));
  } finally {
    closeSync(fd);
  }
}
