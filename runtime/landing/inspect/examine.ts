import { join } from "node:path";
import { realPath } from "../../../core/project/locate.js";
import type { DiffSize } from "../../../core/report/report.js";
import { holdsSecrets, secretValues } from "../../../core/text/secrets.js";
import { readEnd } from "../../../transcripts/files.js";
import { readDiff } from "../../../workers/git/diff.js";
import { readIfThere } from "../../../workers/git/files.js";
import type { Span } from "../../../workers/git/replay.js";
import { pathsOf } from "../../../workers/git/status.js";
import type { Committed } from "../../../workers/worktrees/commit.js";
import { type Elsewhere, findElsewhere, writtenInCheckout } from "../../../workers/worktrees/elsewhere.js";
import { commitsOf } from "../../../workers/worktrees/history.js";
import type { Work } from "../work.js";
import { type Finding, inspect, type Rules } from "./inspect.js";

// Gathers from git and the disk what `inspect` goes by.

const TRANSCRIPT_BYTES = 4 * 1024 * 1024;

/** Inspects committed work. One that `isFresh` has just been left by its agent, which may have left more. */
export async function examine(
  work: Work,
  committed: Committed,
  { mustChange, isFresh }: { mustChange: boolean; isFresh: boolean },
): Promise<{ findings: Finding[]; paths: string[]; size: DiffSize }> {
  const { worktree } = work;
  const files = await readDiff(worktree.repository.git, committed);
  const paths = pathsOf(files);
  const elsewhere = isFresh
    ? [...(await inCheckout(work, paths)), ...(await findElsewhere(worktree, committed, paths))]
    : [];
  const size = {
    files: files.length,
    insertions: files.reduce((sum, { addedLines }) => sum + addedLines.length, 0),
    deletions: files.reduce((sum, { removedLines }) => sum + removedLines.length, 0),
  };
  return { findings: inspect({ files, mustChange, elsewhere }, rulesFor(work)), paths, size };
}

/** Whether any one of the agent's commits holds what must be in no history. */
export async function hasUnfitHistory(work: Work, { base, head }: Span): Promise<boolean> {
  const { git } = work.worktree.repository;
  const commits = await commitsOf(git, base, head);
  for (const { id, parents } of commits.length > 1 ? commits : []) {
    const files = await readDiff(git, { base: parents[0] ?? base, head: id });
    if (inspect({ files }, rulesFor(work)).some(({ isPrivate }) => isPrivate)) return true;
  }
  return false;
}

function rulesFor({ run, worktree }: Work): Rules {
  const { top, prefix } = worktree.repository;
  const given = [`${prefix}.env`, ...(worktree.findFolder()?.note.copied ?? [])].filter(holdsSecrets);
  const sources = [process.env, ...given.map((path) => readIfThere(join(top, path)))];
  const { maxFileSize, protect } = run.supervision.settings;
  return { maxFileSize, protect, prefix, secrets: sources.flatMap(secretValues) };
}

/**
 * The user may be editing too, and a file does not tell who wrote it. So it is laid to the agent only if that
 * has named it by its full path, or has nothing else to show.
 */
async function inCheckout(
  { run, worktree: { repository } }: Work,
  paths: readonly string[],
): Promise<Elsewhere[]> {
  const { project, settings } = run.supervision;
  const { transcriptPath } = run.record.facts;
  const transcript = transcriptPath
    ? readEnd(realPath(project, transcriptPath), { bytes: TRANSCRIPT_BYTES }).content
    : "";
  const said = [transcript, settings.exec, run.task.description]
    .join("\n")
    .replace(/\$\{?TX_PROJECT_DIR\}?"?/g, () => project.root);
  const isEmpty = paths.length === 0 && !(await run.supervision.termsOf(run.id))?.changes_nothing;
  if (!isEmpty && !said.includes(`${repository.top}/`)) return [];

  const written = await writtenInCheckout(repository, Date.now() - (performance.now() - run.began));
  const own = written.filter(
    (path) => isEmpty || (said.includes(join(repository.top, path)) && !paths.includes(path)),
  );
  return own.length > 0 ? [{ kind: "checkout", paths: own }] : [];
}
