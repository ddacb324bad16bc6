import {
  appendFileSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { SYSTEM } from "../../core/caller.js";
import { realPath } from "../../core/project/locate.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import { hasOutput, OUTPUT_FILES, type OutputFile, piecesAfter } from "../../core/runs/output.js";
import type { Run } from "../../core/runs/run.js";
import type { Workspace } from "../../core/workspace.js";
import { timesPath } from "../../transcripts/follower.js";
import { thisHost } from "../../workers/processes/table.js";

/** For each file: how far into the original it has been copied, and how long that has made the copy. */
type Progress = Partial<Record<OutputFile, { position: number; length: number }>>;

/**
 * A run with paths that can be read here. If its files are on another host, the store's copy of them is
 * brought up to date in `.tx/runs`, where `tx gc` treats it like any other.
 */
export async function withFilesHere(workspace: Workspace, run: Run): Promise<Run> {
  const { project } = workspace;
  const stored = (file: string): string => `runs/${run.id}.${file}`;
  const progressFile = realPath(project, stored("copied"));

  // An absolute path is one of its own host.
  const isOriginal = (path: string | null): boolean =>
    path !== null &&
    (run.host === thisHost() || !path.startsWith("/")) &&
    existsSync(realPath(project, path));
  const paths = [run.promptPath, run.transcriptPath, run.stderrPath, run.stdoutPath];
  const isHere =
    !existsSync(progressFile) && [...paths, stored("setup.log"), stored("verify.log")].some(isOriginal);
  if (isHere || !/^run-\w+$/.test(run.id) || !(await workspace.read(SYSTEM, (db) => hasOutput(db, run.id))))
    return run;

  await bringUpToDate(workspace, run.id, progressFile);
  const transcriptPath = run.transcriptPath && stored("transcript");
  return {
    ...run,
    promptPath: run.promptPath && stored("prompt.md"),
    transcriptPath,
    stdoutPath: run.stdoutPath === run.transcriptPath ? transcriptPath : run.stdoutPath && stored("stdout"),
    stderrPath: run.stderrPath && stored("stderr"),
  };
}

/** Bytes are written at their place, so two readers that do this at once write the same file. */
async function bringUpToDate(workspace: Workspace, runId: string, progressFile: string): Promise<void> {
  const { gunzipSync } = await import("node:zlib");
  const folder = ensureStateDir(workspace.project, "runs");
  appendFileSync(progressFile, "");
  const progress: Progress = JSON.parse(readFileSync(progressFile, "utf8") || "{}");

  await workspace.read(SYSTEM, async (db) => {
    for (const file of OUTPUT_FILES) {
      const path = join(folder, `${runId}.${file}`);
      const done = (file !== "screen" && existsSync(path) && progress[file]) || { position: 0, length: 0 };
      const pieces = await piecesAfter(db, runId, file, done.position);
      const flags =
        constants.O_WRONLY |
        constants.O_CREAT |
        (file === "screen" && pieces.length > 0 ? constants.O_TRUNC : 0);

      const fd = openSync(path, flags);
      for (const { position, size, at, content } of pieces) {
        const bytes = continuation(gunzipSync(content), position - done.position);
        done.length += writeSync(fd, bytes, 0, bytes.length, done.length);
        done.position = Math.max(done.position, position + size);
        if (file === "transcript") appendFileSync(timesPath(path), `${done.length} ${at}\n`);
      }
      closeSync(fd);
      progress[file] = done;
    }
  });

  writeFileSync(`${progressFile}.${process.pid}`, JSON.stringify(progress));
  renameSync(`${progressFile}.${process.pid}`, progressFile);
}

/** What a piece adds to a copy that it overlaps, or that ends some way before it. */
function continuation(bytes: Buffer, gap: number): Buffer {
  if (gap <= 0) return bytes.subarray(-gap);
  const cut = bytes.indexOf("\n") + 1;
  const note = `\n[${gap + cut} bytes are only on the host where it ran]\n`;
  return Buffer.concat([Buffer.from(note), bytes.subarray(cut)]);
}
