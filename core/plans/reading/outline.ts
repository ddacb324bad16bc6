import MarkdownIt from "markdown-it";
import { maskVerbatim } from "./verbatim.js";

// Only the blocks are wanted. Code has been masked, and people indent a list too far more often than they mean it as code.
const parser = new MarkdownIt().disable(["code", "fence", "reference"]);
parser.core.ruler.enableOnly(["block"]);

const BOX = /^\[([ xX✓✔✅~/-]?)\](?![(:])(\\?\*(?![*\S]))?[ \t]*/u;
const MARKERS = /^[\s>]*(?:(?:[-*+]|\d{1,9}[.)])[ \t]+)+/;
/** A line that goes on with the sentence above it. */
const WRAPPED = /^\s+(?![\p{L} ]{1,20}:\s)[\p{Ll}`(]/u;

/** A heading with all that is under it, a list item, or a table's row. */
export interface Block {
  kind: "heading" | "item" | "row";
  /** Its first line, with what is wrapped from that, and without its markers or box. */
  title: string;
  /** What is in its box, in lower case, if it has one. */
  box?: string;
  /** Its box has a star after it. */
  isStarred: boolean;
  /** An item of a numbered list. */
  isNumbered: boolean;
  level: number;
  /** Lines, from 0: its first, the first after its title, and the first after it. */
  start: number;
  body: number;
  end: number;
  parent?: Block;
  children: Block[];
}

/** A Markdown file as nested blocks. */
export interface Outline {
  file: string;
  /** Without front matter and comments. */
  lines: string[];
  /** The same, without code too. */
  prose: string[];
  /** In the file's order. */
  blocks: Block[];
  fences: Array<{ start: number; end: number }>;
}

export function readOutline(file: string, source: string): Outline {
  const { lines, prose, fences } = maskVerbatim(source);
  const hasHashes = prose.some((line) => /^#{1,6} /.test(line));
  // In a file that has other headings, a rule under a paragraph is only a rule.
  const parsed = prose.map((line) =>
    hasHashes && /^ {0,3}-{3,}\s*$/.test(line) ? "***" : line.replace(/^(\s*)•/, "$1-"),
  );
  const blocks: Block[] = [];
  const open: Block[] = [];

  const tokens = parser.parse(parsed.join("\n"), {});
  for (const [at, { type, tag, map, level, info }] of tokens.entries()) {
    const [start = 0, end = 0] = map ?? [];
    const isHeading = type === "heading_open" && (level === 0 || /^\s*#/.test(prose[start] ?? ""));
    const isRow = type === "tr_open" && tokens[at + 1]?.type === "td_open";
    if (!isHeading && !isRow && (type !== "list_item_open" || /^\s*>/.test(prose[start] ?? ""))) continue;

    const rank = isHeading ? Number(tag.slice(1)) : 0;
    const endsHere = (block: Block): boolean =>
      block.kind === "heading" ? isHeading && block.level >= rank : isHeading || block.end <= start;
    for (let last = open.at(-1); last && endsHere(last); last = open.at(-1)) {
      last.end = Math.min(last.end, start);
      open.pop();
    }

    let [text, body] = isHeading
      ? [tokens[at + 1]?.content ?? "", end]
      : [(prose[start] ?? "").replace(isRow ? "" : MARKERS, ""), start + 1];
    for (; !isHeading && !isRow && body < end && WRAPPED.test(prose[body] ?? ""); body++)
      text += ` ${prose[body]?.trim()}`;

    const block: Block = {
      kind: isHeading ? "heading" : isRow ? "row" : "item",
      ...unboxed(text.trim(), isHeading),
      isNumbered: info !== "",
      level: rank,
      start,
      body,
      end: isHeading ? lines.length : Math.max(end, body),
      parent: open.at(-1),
      children: [],
    };
    block.parent?.children.push(block);
    blocks.push(block);
    open.push(block);
  }
  return { file, lines, prose, blocks, fences };
}

/** A heading may have its box after a number. */
function unboxed(text: string, isHeading: boolean): Pick<Block, "title" | "box" | "isStarred"> {
  const [number = ""] = (isHeading && /^\d[\d.]*[ \t]+/.exec(text)) || [];
  const [whole, box, star] = BOX.exec(text.slice(number.length)) ?? [];
  const title = whole ? number + text.slice(number.length + whole.length) : text;
  return {
    title: title.replace(/\s+/g, " "),
    box: box === undefined ? undefined : box.toLowerCase() || " ",
    isStarred: star !== undefined,
  };
}

export function isTicked({ box }: Block): boolean {
  return box !== undefined && "x✓✔✅".includes(box);
}

/** Innermost first. */
export function ancestorsOf({ parent }: Block): Block[] {
  const found: Block[] = [];
  for (let above = parent; above; above = above.parent) found.push(above);
  return found;
}

export function descendantsOf({ children }: Block): Block[] {
  return children.flatMap((child) => [child, ...descendantsOf(child)]);
}

/** Those that are inside none of the others. */
export function outermost(blocks: readonly Block[]): Block[] {
  const all = new Set(blocks);
  return blocks.filter((block) => !ancestorsOf(block).some((above) => all.has(above)));
}

/** A title without emphasis, and without the symbols before its first word. */
export function wordsOf({ title }: Block): string {
  return title.replace(/\*\*|__|~~|`/g, "").replace(/^[^\p{L}\p{N}]+/u, "");
}
