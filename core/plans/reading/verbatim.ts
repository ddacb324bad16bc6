import { stripVTControlCharacters } from "node:util";

import { groupBy } from "../../collections.js";

const FRONT_MATTER = /^\s*---[ \t]*\n(?:[\w-]+:.*\n|[ \t#-].*\n|\n)+?---[ \t]*(?:\n|$)/;
const FENCE = /^\s*(?:(?:[-*+]|\d+[.)])\s+)?(`{3,}(?=[^`]*$)|~{3,})(.*)$/;

interface Fence {
  line: number;
  marker: string;
  /** It names a language, or stands right above its text and apart from what went before, so it closes no block. */
  opens: boolean;
}

/**
 * Finds what is not Markdown in a Markdown file, and blanks it out line for line. People nest code blocks with
 * fences of the same length, which to a parser ends the outer one and lets its headings out.
 */
export function maskVerbatim(text: string): {
  lines: string[];
  prose: string[];
  fences: Array<{ start: number; end: number }>;
} {
  // A plan that was pasted from a page has no-break spaces, and one that was copied from a terminal has colours.
  const source = stripVTControlCharacters(text).replaceAll("\u00a0", " ");
  const [front = ""] = FRONT_MATTER.exec(source.slice(0, 10_000)) ?? [];
  const lines = (front.replace(/[^\n]/g, "") + source.slice(front.length))
    .split("\n")
    .map((line) => line.trimEnd());
  const closers = closersOf(lines);
  const [prose, fences] = [[...lines], [] as Array<{ start: number; end: number }>];

  for (let at = 0; at < lines.length; at++) {
    const line = lines[at] as string;
    const end = closers.get(at);
    if (end !== undefined) {
      fences.push({ start: at, end: end + 1 });
      prose.fill("", at, end + 1);
      // Something must stand in its place, or the text after it would join a list item before it.
      prose[at] = `${line.slice(0, line.search(/[`~]/))}***`;
      at = end;
    } else if (line.trimStart().startsWith("<!--")) {
      const from = at;
      while (at < lines.length - 1 && !lines[at]?.includes("-->")) at++;
      for (const list of [lines, prose]) list.fill("", from, at + 1);
    }
  }
  return { lines, prose, fences };
}

/** For each line that could open a code block, the line that would close it. One that is never closed is no block. */
function closersOf(lines: readonly string[]): Map<number, number> {
  const fences = lines.flatMap((text, line): Fence[] => {
    const [, marker, info = ""] = FENCE.exec(text) ?? [];
    const leadsIn =
      marker &&
      /^$|:\**$/.test(lines[line - 1] ?? "") &&
      /^(?!\s*(?:```|~~~|#+ |---))./.test(lines[line + 1] ?? "");
    return marker ? [{ line, marker, opens: info.trim() !== "" || leadsIn === true }] : [];
  });

  const closers = new Map<number, number>();
  for (const alike of groupBy(fences, (fence) => [fence.marker, fence]).values()) {
    // From the end: the index of the fence that closes a block which has begun before each.
    const next: Array<number | undefined> = [];
    let nearest: number | undefined;
    for (let at = alike.length - 1; at >= 0; at--) {
      const { line, opens } = alike[at] as Fence;
      const own = next[at + 1];
      const closer = own ?? nearest;
      if (closer !== undefined) closers.set(line, (alike[closer] as Fence).line);
      next[at] = opens ? (own === undefined ? undefined : next[own + 1]) : at;
      if (!opens) nearest = at;
    }
  }
  return closers;
}
