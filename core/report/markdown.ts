import { printableLine } from "../text/printable.js";
import { oneLine } from "../text/words.js";
import { ALL, type Item, outline, type Room, withCode } from "./outline.js";
import type { Report } from "./report.js";

/** About what a chat's message or a pull request's comment can bear. */
const ROOM: Room = { items: 15, landed: 40, lines: 4 };

/** For a chat or a pull request. No agent's text can make a link, an image, a mention or HTML. */
export function toMarkdown(report: Report, isWhole = false): string {
  const { headline, sections } = outline(report, isWhole ? ALL : ROOM);
  const parts = sections.map(({ title, items, omitted }) =>
    [`## ${title}\n`, ...items.map(listItem), ...(omitted > 0 ? [`- and ${omitted} more`] : [])].join("\n"),
  );
  return `# ${[headline, ...parts].join("\n\n")}\n`;
}

function listItem({ names, title, aside, notes = [], output = [], also = [], commands = [] }: Item): string {
  const opening = [
    ...names.map(code),
    names.length > 0 ? `**${text(title, 200)}**` : text(title, 400),
    aside && `(${aside})`,
  ];
  const sentences = (list: string[]): string[] => list.map((note) => `  - ${text(note, 600)}`);
  const fence = "`".repeat(Math.max(3, longestTicks(output.join("\n")) + 1));
  const block = output.length > 0 ? [`${fence}text`, ...output.map(printableLine), fence] : [];
  return [
    `- ${opening.filter(Boolean).join(" ")}`,
    ...sentences(notes),
    ...block.map((line) => `${notes.length > 0 ? "    " : "  "}${line}`),
    ...sentences(also),
    ...(commands.length > 0 ? [`  - ${commands.map(code).join(", then ")}`] : []),
  ].join("\n");
}

/** What is in backticks stays code, and nothing else is markup. */
function text(given: string, length: number): string {
  return withCode(printableLine(oneLine(given, length)), escaped, code);
}

/** A forge links a mention or an address even where it is escaped, so those are broken by an unseen character. */
function escaped(given: string): string {
  return given
    .replace(/[\\`*_[\]~|#!$]|^[-+=]/g, "\\$&")
    .replace(/^(\d+)([.)])/, "$1\\$2")
    .replace(/[&<>]/g, (found) => ({ "&": "&amp;", "<": "&lt;" })[found] ?? "&gt;")
    .replace(/(@|#|:(?=\/\/)|\bwww(?=\.))(?=\S)/gi, "$1\u2060");
}

function code(given: string): string {
  const ticks = "`".repeat(longestTicks(given) + 1);
  const gap = ticks.length > 1 ? " " : "";
  return ticks + gap + printableLine(given) + gap + ticks;
}

function longestTicks(given: string): number {
  return Math.max(0, ...(given.match(/`+/g) ?? []).map((run) => run.length));
}
