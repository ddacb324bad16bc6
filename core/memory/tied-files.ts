import picomatch from "picomatch/posix.js";
import type { Db } from "../store/store.js";
import { anchorsOf, type LearningRow } from "./learning.js";

/** The learnings that name some file or glob, newest first. */
export function tiedRows(db: Db): Promise<LearningRow[]> {
  return db.all<LearningRow>(
    "SELECT * FROM learnings WHERE files <> '{}' AND note_path IS NULL AND status = 'active' ORDER BY seq DESC",
  );
}

/** Whether a learning is tied to this file, to a folder around it or a file in it, or to a glob that matches. */
export function concerns(row: LearningRow, path: string): boolean {
  return anchorsOf(row).some((anchor) => covers(anchor.path)(path));
}

/** The same test for one tied path or glob. */
export function covers(tied: string): (path: string) => boolean {
  const matches = /[*?[{]/.test(tied)
    ? picomatch(tied, { dot: true, basename: !tied.includes("/") })
    : undefined;
  const folder = `${tied}/`;
  return (path) =>
    path === "" ||
    path === tied ||
    path.startsWith(folder) ||
    tied.startsWith(`${path}/`) ||
    matches?.(path) === true;
}
