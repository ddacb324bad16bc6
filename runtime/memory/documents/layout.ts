import type { Block } from "../../../core/memory/sections.js";

// A PDF has no headings or paragraphs, only text in places. These rules find them again.

export interface Line {
  text: string;
  page: number;
  /** In points, as is the size of its type. */
  top: number;
  size: number;
  /** It is in the top or bottom tenth of its page. */
  isInMargin: boolean;
}

/** How much larger than the body a heading's type is, and how far apart paragraphs are, in sizes of type. */
const HEADING_SCALE = 1.12;
const PARAGRAPH_GAP = 1.7;
const LONGEST_HEADING = 200;

/** Takes the lines of each page. Larger type makes a heading, and the largest the highest. */
export function layOut(pages: readonly Line[][]): Block[] {
  const body = commonestSize(pages.flat());
  const isLarge = ({ size }: Line): boolean => size >= body * HEADING_SCALE;
  const paragraphs = paragraphsOf(withoutRunningHeads(pages, isLarge));

  const isHeading = (one: Line): boolean => isLarge(one) && one.text.length <= LONGEST_HEADING;
  const sizes = [...new Set(paragraphs.filter(isHeading).map(({ size }) => size))].sort(
    (left, right) => right - left,
  );

  return paragraphs.flatMap((paragraph, at) => {
    const { text, page, size } = paragraph;
    const plain = { text: `${text}\n`, page };
    if (!isHeading(paragraph)) return [plain];

    const heading = { text: text.replaceAll("\n", " "), page, level: sizes.indexOf(size) + 1 };
    const next = paragraphs[at + 1];
    // Large type with nothing under it, as on a slide, would be in no section.
    return next && (!isHeading(next) || next.size < size) ? [heading] : [heading, plain];
  });
}

function commonestSize(lines: readonly Line[]): number {
  const characters = new Map<number, number>();
  for (const { size, text } of lines) characters.set(size, (characters.get(size) ?? 0) + text.length);
  return [...characters].sort(([, left], [, right]) => right - left)[0]?.[0] ?? 0;
}

/** Leaves out page numbers, and what most pages repeat in their margins. */
function withoutRunningHeads(pages: readonly Line[][], isLarge: (line: Line) => boolean): Line[] {
  const patternOf = ({ text, top }: Line): string => `${Math.round(top)} ${text.replace(/\d+/g, "0")}`;
  const isCandidate = (line: Line): boolean => line.isInMargin && !isLarge(line);
  const uses = new Map<string, number>();
  for (const lines of pages)
    for (const pattern of new Set(lines.filter(isCandidate).map(patternOf)))
      uses.set(pattern, (uses.get(pattern) ?? 0) + 1);

  // A book's left and right pages differ, so a third of the pages will do.
  const isRepeated = (line: Line): boolean =>
    (uses.get(patternOf(line)) ?? 0) >= Math.max(3, pages.length / 3);
  return pages
    .flat()
    .filter((line) => !isCandidate(line) || !(isRepeated(line) || /^\d{1,4}$/.test(line.text)));
}

function paragraphsOf(lines: readonly Line[]): Line[] {
  const words = new Set(lines.flatMap(({ text }) => text.toLowerCase().match(/\p{L}+/gu) ?? []));
  const paragraphs: Line[] = [];
  for (const line of lines) {
    const last = paragraphs.at(-1);
    const gap = line.top - (last?.top ?? 0);
    if (last?.page === line.page && last.size === line.size && gap >= 0 && gap <= line.size * PARAGRAPH_GAP)
      Object.assign(last, { text: `${last.text}\n${line.text}`, top: line.top });
    else paragraphs.push({ ...line });
  }

  // A hyphen at the end of a line is the word's own, unless the word is found whole elsewhere.
  const mend = (_: string, start: string, end: string): string =>
    words.has(`${start}${end}`.toLowerCase()) ? `${start}${end}` : `${start}-${end}`;
  return paragraphs.map((one) => ({
    ...one,
    text: one.text.replace(/(\p{L}{1,40})[-\u2010]\n(\p{Ll}+)/gu, mend),
  }));
}
