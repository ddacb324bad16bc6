import { printableLine } from "../../core/text/printable.js";
import { hasColour, STDOUT, type Stream, terminalOf } from "./output.js";

// Views build lines from spans, and only `render` makes escape codes. So no text can drive the terminal.

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 } as const;

export type Tone = keyof typeof CODES;
export type Span = string | { text: string; tone: Tone };
export type Line = Span | Span[];

export function tone(name: Tone | undefined, text: string): Span {
  return name ? { text, tone: name } : text;
}

export function render(lines: readonly Line[], stream: Stream): string {
  const isColoured = hasColour(stream);
  const draw = (span: Span): string =>
    isColoured && typeof span !== "string" ? `\x1b[${CODES[span.tone]}m${textOf(span)}\x1b[0m` : textOf(span);
  return lines
    .map((line) => `${(Array.isArray(line) ? line.map(draw).join("") : draw(line)).trimEnd()}\n`)
    .join("");
}

/** The codes for taking over a terminal's screen, and giving it back. Lines do not wrap meanwhile. */
export const SCREEN = {
  enter: "\x1b[?1049h\x1b[?25l\x1b[?7l",
  markPastes: "\x1b[?2004h",
  leave: "\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l",
};

/** A whole screen, drawn over the last without clearing that first, which is what would flicker. */
export function renderFrame(lines: readonly Line[], { columns, rows }: Size): string {
  const drawn = Array.from({ length: rows }, (_, row) => {
    const line = fitLine(lines[row] ?? "", columns);
    const text = render([line], STDOUT).slice(0, -1);
    // Erasing from the last column would take its character too.
    return `\x1b[${row + 1}H${text}${widthOf(line.map(textOf).join("").trimEnd()) < columns ? "\x1b[K" : ""}`;
  });
  return `\x1b[?2026h${drawn.join("")}\x1b[?2026l`;
}

export interface Size {
  columns: number;
  rows: number;
}

/** Text of several lines, indented. */
export function block(text: string, indent = "  ", name?: Tone): Line[] {
  return text
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => tone(name, indent + line.replaceAll("\t", "    ")));
}

export function textOf(span: Span): string {
  return printableLine(typeof span === "string" ? span : span.text);
}

let measure = (text: string): number => text.length;

/** Loads the rules for the width of characters, which only a terminal needs. */
export async function prepareLayout(stream: Stream = STDOUT): Promise<void> {
  if (terminalOf(stream)) measure = (await import("string-width")).default;
}

export function widthOf(text: string): number {
  return measure(text);
}

export function lineWidth(line: Line): number {
  return widthOf([line].flat().map(textOf).join(""));
}

/** Cuts a line to a width on screen. */
function fitLine(line: Line, width: number): Span[] {
  let left = width;
  return [line].flat().flatMap((span) => {
    const kept = left > 0 ? [fit(span, left)] : [];
    left -= widthOf(textOf(span));
    return kept;
  });
}

/** Cuts a span to a width on screen. */
export function fit(span: Span, width: number): Span {
  const text = textOf(span);
  if (width === Infinity || widthOf(text) <= width) return span;

  let kept = "";
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (widthOf(kept + segment) >= width) break;
    kept += segment;
  }
  return tone(typeof span === "string" ? undefined : span.tone, `${kept}…`);
}

/** The end of a text, as much as fits a width on screen. */
export function fitEnd(whole: string, width: number): string {
  // It may be very long, and few characters take more code units than this.
  const text = textOf(whole.slice(-Math.max(1, width) * 16));
  if (widthOf(text) <= width) return text;

  let kept = "";
  for (const { segment } of [...new Intl.Segmenter().segment(text)].reverse()) {
    if (widthOf(segment + kept) >= width) break;
    kept = segment + kept;
  }
  return `…${kept}`;
}
