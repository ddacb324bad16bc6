import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ConflictError } from "../errors.js";
import { appended, spliceFile } from "../project/user-file.js";
import { decodeText } from "../text/decode.js";
import type { Pin } from "./pins.js";

const BEGIN = "<!-- tx:pins:begin -->";
const END = "<!-- tx:pins:end -->";

export interface SyncedFile {
  path: string;
  changed: boolean;
}

/** Writes the pins between two marks in the agents' instruction files, and touches nothing outside them. */
export function syncPins(root: string, files: readonly string[], pins: readonly Pin[]): SyncedFile[] {
  const paths = files.map((name) => join(root, name));
  // All are looked at before any is written.
  for (const path of paths) if (existsSync(path)) findBlock(decodeText(readFileSync(path)), path);

  const sections = pins.map(({ id, content }) =>
    `## ${id}\n\n${content.trimEnd()}\n`.replaceAll("<!-- tx:pins:", "<!--  tx:pins:"),
  );
  const block = [
    BEGIN,
    "<!-- `tx pin sync` rewrites all between these marks. -->",
    "",
    ...sections,
    END,
  ].join("\n");

  return paths.map((path) => ({
    path,
    changed: spliceFile(path, (units) => {
      const span = findBlock(units, path);
      if (span) return { ...span, text: block };
      return pins.length > 0 ? appended(units, `${block}\n`, 2) : undefined;
    }),
  }));
}

function findBlock(text: string, path: string): { start: number; end: number } | undefined {
  // A mark counts only on a line of its own, so that prose may mention one.
  const places = (mark: string): number[] =>
    [...text.matchAll(new RegExp(`(?<=^|^\\xef\\xbb\\xbf|^\\ufeff)${mark}(?=[ \\t]*$)`, "gm"))].map(
      ({ index }) => index,
    );
  const [[start, ...moreStarts], [end, ...moreEnds]] = [places(BEGIN), places(END)];
  if (start === undefined && end === undefined) return undefined;

  if (start === undefined || end === undefined || end < start || moreStarts.length + moreEnds.length > 0) {
    throw new ConflictError(
      `the marks of the pins in ${path} are not one pair`,
      `leave one ${BEGIN} and one ${END}, or neither`,
    );
  }
  return { start, end: end + END.length };
}
