import type { Db } from "../store/store.js";

// A copy of the end of each of a run's files, for the hosts that do not have them.

/** How much of each file is kept, before compression. */
export const KEPT_BYTES = 4 * 1024 * 1024;

/** A terminal's screen is written whole each time. Every other file only grows. */
export const OUTPUT_FILES = [
  "prompt.md",
  "transcript",
  "stdout",
  "stderr",
  "setup.log",
  "verify.log",
  "screen",
] as const;
export type OutputFile = (typeof OUTPUT_FILES)[number];

export interface Piece {
  file: OutputFile;
  /** Of its first byte in the file. */
  position: number;
  /** Before compression. */
  size: number;
  /** Gzipped. */
  content: Uint8Array;
}

/** Saving a piece twice changes nothing. Pieces that have fallen too far behind it are dropped. */
export async function savePiece(db: Db, runId: string, piece: Piece): Promise<void> {
  const params = { ...piece, runId, now: db.now };
  await db.run(
    `INSERT INTO run_output (run_id, file, position, size, at, content)
     VALUES (:runId, :file, :position, :size, :now, :content)
     ON CONFLICT (run_id, file, position) DO UPDATE SET size = :size, at = :now, content = :content
     WHERE run_output.size < :size OR run_output.file = 'screen'`,
    params,
  );

  const before = piece.position + piece.size - KEPT_BYTES;
  if (before > 0) {
    const sql = "DELETE FROM run_output WHERE run_id = :runId AND file = :file AND position < :before";
    await db.run(sql, { ...params, before });
  }
}

/** The pieces of a file that reach past a position, in order. */
export function piecesAfter(
  db: Db,
  runId: string,
  file: OutputFile,
  after: number,
): Promise<Array<Piece & { at: number }>> {
  return db.all(
    `SELECT file, position, size, at, content FROM run_output
     WHERE run_id = :runId AND file = :file AND position + size > :after ORDER BY position`,
    { runId, file, after },
  );
}

export async function hasOutput(db: Db, runId: string): Promise<boolean> {
  return (await db.get("SELECT 1 FROM run_output WHERE run_id = :runId LIMIT 1", { runId })) !== undefined;
}

export async function dropOutput(db: Db, runIds: readonly string[]): Promise<void> {
  await db.run("DELETE FROM run_output WHERE run_id IN :runIds", { runIds });
}
