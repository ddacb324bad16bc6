import type { Reverted } from "../../api/operations/remedies.js";
import { ALL, type Item, outline, type Room, type Section } from "../../core/report/outline.js";
import type { Report } from "../../core/report/report.js";
import { txCommand } from "../../core/text/commands.js";
import { oneLine } from "../../core/text/words.js";
import { STDOUT, terminalOf } from "../terminal/output.js";
import { fit, type Line, type Span, type Tone, textOf, tone, widthOf } from "../terminal/text.js";
import { dim } from "./common.js";

/** The most generous of these that fits is used. */
const ROOMS: readonly Room[] = [
  { items: 10, landed: 20, lines: 4 },
  { items: 6, landed: 8, lines: 4 },
  { items: 4, landed: 4, lines: 3 },
  { items: 3, landed: 3, lines: 2 },
];
const SCREEN_LINES = 50;
const PIPED_COLUMNS = 200;
const TONES: Partial<Record<Section["kind"], Tone>> = { waiting: "yellow", failed: "red", landed: "green" };

/** About a screen of it, or all. */
export function reportView(report: Report, isWhole = false): Line[] {
  const { columns = PIPED_COLUMNS, rows = 0 } = terminalOf(STDOUT) ?? {};
  let lines: Line[] = [];
  for (const room of isWhole ? [ALL] : ROOMS) {
    const { headline, sections } = outline(report, room);
    lines = [tone("bold", headline), ...sections.flatMap((section) => sectionLines(section, columns || 80))];
    if (lines.length <= Math.max(SCREEN_LINES, rows - 2)) break;
  }
  return lines;
}

function sectionLines({ kind, title, items, omitted }: Section, width: number): Line[] {
  return [
    "",
    tone(TONES[kind] ?? "bold", title),
    ...items.flatMap((item) => itemLines(item, kind, width)),
    ...(omitted > 0 ? [dim(`  and ${omitted} more; \`tx report --all\` lists them`)] : []),
  ];
}

/** Ids and commands are never cut. */
function itemLines(item: Item, kind: Section["kind"], width: number): Line[] {
  const { names, title, aside, notes = [], output = [], also = [], commands = [] } = item;
  const command = tone("cyan", commands.join("  ·  "));
  const before = `  ${names.map((name) => `${name}  `).join("")}`;
  const after = aside ? `  ${aside}` : "";
  const room = Math.max(10, width - widthOf(before + after));
  const [first = "", ...rest] = names.length > 0 ? [fit(oneLine(title, 300), room)] : wrap(title, room, 3);
  const below = (span: Span): Line => ["    ", fit(span, width - 4)];

  const opening: Span[] = [dim(before), first, dim(after)];
  const isShort = widthOf([...opening, command].map(textOf).join("")) + 2 <= width;
  if (kind === "left" && isShort) return [[...opening, "  ", command]];
  return [
    opening,
    ...rest.map(below),
    ...notes
      .flatMap((note) => (kind === "landed" ? dim(oneLine(note, 400)) : wrap(note, width - 4, 3)))
      .map(below),
    ...output.map((line): Line => [dim("    │ "), fit(line, width - 6)]),
    ...also.map((note) => dim(`    ${note}`)),
    ...(commands.length > 0 ? [["    ", command]] : []),
  ];
}

/** Breaks text at spaces into at most so many lines, of which the last may still be too long. */
function wrap(text: string, width: number, most: number): Span[] {
  const lines: string[] = [];
  for (const word of oneLine(text, 1000).split(" ")) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length === most || (lines.length > 0 && widthOf(joined) <= width)) lines.splice(-1, 1, joined);
    else lines.push(word);
  }
  return lines;
}

export function revertedView({ task, revert, commit, builtOn }: Reverted): Line[] {
  const isLanded = revert.status === "done";
  const outcome = isLanded
    ? `${commit ? `Landed as ${commit.slice(0, 7)}. ` : ""}The task is cancelled; \`${txCommand("retry", [task.id])}\` has it done again.`
    : `${revert.id} waits for a swarm to land it.`;
  return [
    [isLanded ? "Reverted " : "Reverting ", tone("bold", task.id), `  ${task.title}`],
    dim(outcome),
    ...(builtOn.length > 0 ? [tone("yellow", "These tasks built on it, and their work stays:")] : []),
    ...builtOn.map(({ id, title }) => `  ${id}  ${oneLine(title, 100)}`),
  ];
}
