import { parseHTML } from "linkedom";
import { parse, serialize } from "parse5";
import type { Block } from "../../../core/memory/sections.js";

/** As much of the DOM as is used here. Its own types would replace Node's globals throughout tx. */
export interface DomNode {
  nodeType: number;
  localName: string;
  textContent: string;
  childNodes: DomNode[];
  children: DomNode[];
  getAttribute(name: string): string | null;
  setAttribute(name: string, value: string): void;
  querySelector(selector: string): DomNode | null;
  querySelectorAll(selector: string): DomNode[];
  closest(selector: string): DomNode | null;
  remove(): void;
}

const TEXT_NODE = 3;
export const HEADINGS = "h1, h2, h3, h4, h5, h6";
const PARAGRAPHS =
  /^(p|div|section|article|main|header|footer|aside|blockquote|figure|figcaption|details|summary|address|center|form|fieldset|table|caption|ul|ol|dl|hr)$/;
const LINES = /^(li|dt|dd|tr|td|th|br)$/;

/** linkedom alone does not supply the tags that HTML lets a page leave out, so parse5 goes first. */
export function parsePage(html: string): DomNode {
  const { document } = parseHTML(serialize(parse(html))) as unknown as { document: DomNode };
  // Readability makes an h2 of every h1.
  for (const heading of document.querySelectorAll(HEADINGS))
    heading.setAttribute("data-tx-level", heading.localName.slice(1));
  return document;
}

export function textOf(node: DomNode | null | undefined): string {
  return collapse(node?.textContent ?? "");
}

/** An element's headings and text. Code is fenced, an item has a dash, and a table's row is a line. */
export function blocksOf(root: DomNode): Block[] {
  const blocks: Block[] = [];
  let line = "";
  let bullet = "";
  const endLine = (): void => {
    const text = collapse(line);
    line = "";
    if (!text) return;
    blocks.push({ text: bullet + text });
    bullet = "";
  };
  const endParagraph = (): void => {
    endLine();
    if (blocks.at(-1)?.text) blocks.push({ text: "" });
  };

  const visit = (node: DomNode): void => {
    const { nodeType, localName: name = "" } = node;
    if (nodeType === TEXT_NODE) line += node.textContent;
    else if (/^h[1-6]$/.test(name)) {
      endLine();
      const text = collapse(verbatim(node));
      if (text) blocks.push({ text, level: Number(node.getAttribute("data-tx-level") ?? name.slice(1)) });
    } else if (name === "pre") {
      endParagraph();
      const code = verbatim(node).replace(/^\n+/, "").trimEnd();
      if (code) blocks.push({ text: `\`\`\`\n${code}\n\`\`\`` }, { text: "" });
    } else if (name === "tr" && !node.querySelector(`table, pre, ${HEADINGS}`)) {
      endLine();
      const cells = node.children.map((cell) =>
        blocksOf(cell)
          .map(({ text }) => text)
          .join(" "),
      );
      if (cells.join("").trim()) line = cells.join(" | ");
      endLine();
    } else {
      const end = PARAGRAPHS.test(name) ? endParagraph : LINES.test(name) ? endLine : undefined;
      end?.();
      if (name === "li") bullet = "- ";
      for (const child of node.childNodes) visit(child);
      end?.();
      if (name === "li") bullet = "";
    }
  };
  visit(root);
  endLine();
  return blocks;
}

/** Soft hyphens and zero-width spaces would split words for a search. */
function collapse(text: string): string {
  return text
    .replace(/[\u00ad\u200b]/g, "")
    .replace(/\s+/g, " ")
    .trim();
}

/** Highlighters break the lines of code with elements, as headings may be broken. */
function verbatim(node: DomNode): string {
  if (node.nodeType === TEXT_NODE) return node.textContent;
  if (node.localName === "br") return "\n";
  const text = node.childNodes.map(verbatim).join("");
  return node.localName === "div" && !text.endsWith("\n") ? `${text}\n` : text;
}
