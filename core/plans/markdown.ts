import { basename, relative } from "node:path";
import { attempt, eachLine, MAX_LINE_LENGTH } from "../sync/jsonl.js";
import * as read from "../sync/values.js";
import { txCommand } from "../text/commands.js";
import { MAX_NESTING } from "../text/json.js";
import { some } from "../text/words.js";
import { plainTitle } from "./identify.js";
import { type Item, newItem, type Plan, splitList } from "./plan.js";
import { commandIn } from "./reading/checks.js";
import { timeText } from "./reading/times.js";

const HEADING = /^ {0,3}(#{1,6})[ \t]+(.*)$/;
const UNDERLINE = /^ {0,3}(={2,}|-{2,})$/;
const RULE = /^([-*_])( ?\1){2,}$/;
const BULLET = /^(?:[-*+•]|\d{1,9}[.)])[ \t]+(.*)$/;
const BOX = /^\[([ xX✓✔]?)\][ \t]*(.*)$/;
const FENCE = /^(`{3,}|~{3,})/;
const FIELD =
  /^[*_]{0,2}(after|blocked[ _-]?by|depends[ _-]?on|verify|agent|labels?|score|id|context|not[ _-]?before|due)[*_]{0,2}[ \t]*:[*_]{0,2}(.*)$/i;

/** A heading or a list item to which further lines may still belong. */
interface Open {
  item: Item;
  /** A heading's level, or past those, how far a list item is indented. */
  rank: number;
  /** How far its own text is indented. */
  margin: number;
  text: string[];
}

const LIST_RANK = 7;
/** From how many unordered runs a file is more likely a document than a list of tasks: with text, with plain bullets, with boxes. */
const MANY_UNORDERED = { runs: 6, bullets: 12, boxes: 30 };

/** Reads a plan as an outline. Headings and list items are tasks, and the text beneath each describes it. */
export function readMarkdown(file: string, source: string): Plan & { usesFields: boolean } {
  const outline = new OwnOutline();
  const plan: Plan = { format: "markdown", items: outline.items, invalid: [] };
  const [front = ""] =
    /^\s*---[ \t]*\n(?:[\w-]+:.*\n|[ \t].*\n|\n)+?---[ \t]*(?:\n|$)/.exec(source.slice(0, 10_000)) ?? [];
  const frontLines = front.split("\n").length - 1;

  eachLine(source, (line, number) => {
    attempt(plan.invalid, file, number, () => {
      if (line.length > MAX_LINE_LENGTH)
        throw new read.Flaw("it is longer than the limit of 16 MB for a line");
      if (number > frontLines && plan.invalid.length < 1000) outline.take(line.trimEnd(), number);
    });
  });
  outline.finish();

  const parent = /^parent:[ \t]*(\S+)/im.exec(front)?.[1];
  for (const item of plan.items) item.parent ??= parent;
  if (/^only:[ \t]*scores[ \t]*$/im.test(front)) return { ...plan, isRescoring: true, usesFields: true };

  const preamble = outline.preamble.join("\n").trim();
  const titles = new Set(plan.items.map(({ title }) => plainTitle(title)));
  const usesFields =
    outline.hasFields ||
    plan.items.some(({ after }) => after.some((name) => titles.has(plainTitle(String(name)))));
  return {
    ...plan,
    preamble,
    context: preamble ? ["the text above the first task"] : [],
    warnings: warningsOn(file, outline, usesFields),
    usesFields,
  };
}

function warningsOn(
  file: string,
  { items, sentences, vagueDates, plainBullets }: OwnOutline,
  usesFields: boolean,
): string[] {
  const parents = new Set(items.map(({ parent }) => parent));
  const runs = items.filter((item) => !parents.has(item) && !item.status).length;
  const hasText = items.some(({ fields }) => fields.description);
  const isDocument =
    !usesFields &&
    runs >= MANY_UNORDERED.runs &&
    (plainBullets * 2 > runs ? hasText || runs >= MANY_UNORDERED.bullets : runs >= MANY_UNORDERED.boxes);

  const name = basename(file);
  return [
    isDocument &&
      `${name} is no kind of plan that tx knows, so each of its ${runs} bullets and headings is a run, in no order; \`${txCommand("plan", [nearPath(file)])}\` has an agent turn it into a plan`,
    sentences.length > 0 &&
      `${name} has a sentence after \`verify:\` at line ${some(sentences.map(String))}, which is told to the agent and not run; put a command in backticks`,
    vagueDates.length > 0 &&
      `${name} has no time after \`due:\` at line ${some(vagueDates.map(String))}, so that is only told to the agent; write it as 2026-03-01`,
  ].filter((warning) => warning !== false);
}

function nearPath(file: string): string {
  const near = relative(process.cwd(), file);
  return near.startsWith("..") ? file : near;
}

class OwnOutline {
  readonly items: Item[] = [];
  /** The lines above the first item. */
  readonly preamble: string[] = [];
  /** The lines at which `verify:` is followed by a sentence. */
  readonly sentences: number[] = [];
  /** Those at which `due:` is followed by something other than a time. */
  readonly vagueDates: number[] = [];
  hasFields = false;
  plainBullets = 0;
  readonly #open: Open[] = [];
  /** What closes the code block or comment that it is in, and whose text that is. */
  #verbatim: { end: RegExp; owner?: Open } | undefined;
  /** The last line, if it began a paragraph, which an underline would make a heading. */
  #paragraph: { text: string; owner?: Open } | undefined;
  #followsBlank = true;

  take(line: string, number: number): void {
    const [space = ""] = /^\s*/.exec(line) ?? [];
    const content = line.slice(space.length);
    const indent = widthOf(space);
    const [paragraph, followsBlank] = [this.#paragraph, this.#followsBlank];
    [this.#paragraph, this.#followsBlank] = [undefined, content === ""];
    const [, hashes, heading = ""] = HEADING.exec(line) ?? [];

    if (this.#verbatim) {
      this.#write(this.#verbatim.owner, content, indent);
      if (this.#verbatim.end.test(content)) this.#verbatim = undefined;
    } else if (content === "") this.#write(this.#open.at(-1), "", 0);
    else if (content.startsWith("<!--")) {
      if (!content.includes("-->")) this.#verbatim = { end: /-->/ };
    } else if (hashes) this.#begin(heading.replace(/ #+$/, ""), hashes.length, 0, number);
    else if (paragraph && UNDERLINE.test(line)) {
      (paragraph.owner?.text ?? this.preamble).pop();
      this.#begin(paragraph.text, content.startsWith("=") ? 1 : 2, 0, number - 1);
    } else if (!RULE.test(content)) this.#takeText(content, indent, followsBlank, number);
  }

  /** A list item, a field or a line of a description. */
  #takeText(content: string, indent: number, followsBlank: boolean, number: number): void {
    const [, bulleted] = BULLET.exec(content) ?? [];
    const [, name, value = ""] = FIELD.exec(bulleted ?? content) ?? [];
    if (bulleted !== undefined && !name) {
      const margin = widthOf(content.slice(0, content.length - bulleted.length), indent);
      if (!BOX.test(bulleted)) this.plainBullets++;
      this.#begin(bulleted, LIST_RANK + indent, margin, number);
      return;
    }

    // Text that follows on directly belongs to the same task, however it is indented.
    if (followsBlank || indent > 0) this.#closeFrom(LIST_RANK + indent);
    const owner = this.#open.at(-1);
    const isSentence = name?.toLowerCase() === "verify" && value.trim() !== "" && !commandIn(value);
    const isVague = name?.toLowerCase() === "due" && !read.accepts(timeText("due"), unquoted(value.trim()));
    if (isSentence) this.sentences.push(number);
    else if (isVague) this.vagueDates.push(number);
    else if (name && owner) {
      // Prose has such words too, but with a capital or in bold.
      this.hasFields ||= /^[a-z]/.test(content) && bulleted === undefined;
      setField(
        owner.item,
        name.toLowerCase(),
        name.toLowerCase() === "verify" ? (commandIn(value) ?? "") : value.trim(),
      );
      return;
    }

    const [, fence] = FENCE.exec(content) ?? [];
    if (fence) this.#verbatim = { end: new RegExp(`^${fence}+$`), owner };
    else if (followsBlank && indent < 4) this.#paragraph = { text: content, owner };
    this.#write(owner, content, indent);
  }

  #write(owner: Open | undefined, content: string, indent: number): void {
    const text = owner?.text ?? (this.items.length === 0 ? this.preamble : []);
    text.push(" ".repeat(content ? Math.max(0, indent - (owner?.margin ?? 0)) : 0) + content);
  }

  finish(): void {
    this.#closeFrom(0);
    // A section whose every part is ticked is done, as it would be had they been finished one by one.
    const unfinished = new Set<Item["parent"]>();
    const parents = new Set(this.items.map(({ parent }) => parent));
    for (const item of this.items.toReversed()) {
      if (parents.has(item) && !unfinished.has(item) && !item.fields.verify) item.status = "done";
      if (item.status !== "done") unfinished.add(item.parent);
    }
  }

  #begin(text: string, rank: number, margin: number, line: number): void {
    this.#closeFrom(rank);
    if (this.#open.length >= MAX_NESTING)
      throw new read.Flaw(`it nests more deeply than the limit of ${MAX_NESTING} levels`);

    const [, mark, rest = text] = BOX.exec(text) ?? [];
    const title = read.title(rest.replace(/^(\*\*|__)(?!.*\1.*\1)(.+)\1$/, "$2"), "the title");
    const status = mark?.trim() ? "done" : undefined;
    const item = newItem({ line, title, status, parent: this.#open.at(-1)?.item });
    this.items.push(item);
    this.#open.push({ item, rank, margin, text: [] });
  }

  #closeFrom(rank: number): void {
    for (let open = this.#open.at(-1); open && open.rank >= rank; open = this.#open.at(-1)) {
      const description = open.text
        .join("\n")
        .trim()
        .replace(/\n{3,}/g, "\n\n");
      if (description) open.item.fields.description = description;
      this.#open.pop();
    }
  }
}

/** The column at which some text ends, with a tab stop at every fourth. */
function widthOf(text: string, start = 0): number {
  let width = start;
  for (const character of text) width += character === "\t" ? 4 - (width % 4) : 1;
  return width;
}

function unquoted(text: string): string {
  return text.replace(/^`([^`]*)`$/, "$1");
}

function setField(item: Item, name: string, given: string): void {
  const value = unquoted(given);
  if (value === "") return;

  if (name === "id") item.key = read.identifier(value, "id");
  else if (name === "score") item.fields.score = read.number(value, "score");
  else if (name === "agent") item.fields.agent = read.identifier(value, "agent");
  else if (name === "due") item.fields.due = value;
  else if (name.startsWith("not")) item.fields.notBefore = timeText("notBefore")(value, name);
  else if (name === "context") item.fields.groupContext = value;
  else if (name === "verify")
    item.fields.verify = item.fields.verify ? `${item.fields.verify} && ${value}` : value;
  else if (name.startsWith("label"))
    item.labels.push(
      ...splitList(value.replaceAll("`", "")).map((label) => read.identifier(label, "a label")),
    );
  else item.after.push(given);
}
