import { open } from "node:fs/promises";
import { promisify } from "node:util";
import { realPath } from "../../core/project/locate.js";
import { KEPT_BYTES, type OutputFile, type Piece, savePiece } from "../../core/runs/output.js";
import { sizeOf } from "../../transcripts/files.js";
import type { Supervision } from "../supervisor/supervision.js";
import type { LiveRun } from "./live-run.js";

const PIECE_BYTES = 256 * 1024;
/** The most that is read for one commit, which bounds the memory used. */
const BATCH_BYTES = 2 * 1024 * 1024;

/** How far each of a run's files has been copied; for its screen, the picture that was. */
const copied = new WeakMap<LiveRun, Map<OutputFile, number | string>>();

interface Cutting {
  run: LiveRun;
  piece: Piece;
  mark: number | string;
}

/** Sends what some runs have written since last time to a store that other hosts read. */
export async function copyOutputs(supervision: Supervision, runs: readonly LiveRun[]): Promise<void> {
  if (!supervision.workspace.isShared) return;
  let batch: Cutting[] = [];
  const send = async (): Promise<void> => {
    if (batch.length === 0) return;
    await supervision.writeAside(async (db) => {
      for (const { run, piece } of batch) await savePiece(db, run.id, piece);
    });
    for (const { run, piece, mark } of batch)
      copied.set(run, (copied.get(run) ?? new Map()).set(piece.file, mark));
    batch = [];
  };

  for (const run of runs) {
    for (const [file, path] of filesOf(run)) {
      for await (const cutting of cut(run, file, path)) {
        batch.push(cutting);
        if (batch.reduce((bytes, { piece }) => bytes + piece.size, 0) >= BATCH_BYTES) await send();
      }
    }
  }
  await send();
}

function filesOf({ record: { facts, files }, supervision }: LiveRun): Array<[OutputFile, string]> {
  const paths: Record<OutputFile, string | null | undefined> = {
    "prompt.md": facts.promptPath,
    transcript: facts.transcriptPath,
    stdout: facts.stdoutPath === facts.transcriptPath ? null : facts.stdoutPath,
    stderr: facts.stderrPath,
    "setup.log": files.get("setup.log"),
    "verify.log": files.get("verify.log"),
    screen: files.get("screen"),
  };
  return Object.entries(paths).flatMap(([file, path]) =>
    path ? [[file as OutputFile, realPath(supervision.project, path)]] : [],
  );
}

async function* cut(run: LiveRun, file: OutputFile, path: string): AsyncGenerator<Cutting> {
  const known = copied.get(run)?.get(file);
  const end = sizeOf(path);
  let position = Math.max(typeof known === "number" ? known : 0, end - KEPT_BYTES);
  if (position >= end) return;

  const gzip = promisify((await import("node:zlib")).gzip);
  const handle = await open(path);
  try {
    while (position < end) {
      const buffer = Buffer.allocUnsafe(Math.min(PIECE_BYTES, end - position));
      const { bytesRead: size } = await handle.read(buffer, 0, buffer.length, position);
      const bytes = buffer.subarray(0, size);
      const mark = file === "screen" ? bytes.toString() : position + size;
      if (size === 0 || mark === known) return;

      yield { run, mark, piece: { file, position, size, content: await gzip(bytes) } };
      position += size;
    }
  } finally {
    await handle.close();
  }
}
