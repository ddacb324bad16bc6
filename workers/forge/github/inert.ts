import MarkdownIt from "markdown-it";

/** A space of no width. Unlike an escape, it is unseen in titles and commits' messages too, which are not Markdown. */
const BREAK = "\u200b";

/** What Markdown may put among a word's letters, and that is gone once it is rendered. */
const MARKUP = "(?:\\]\\([^)]{0,500}\\)|[*_~`\\\\[\\]]){0,20}";
const KEYWORDS = "closes closed close fixes fixed fix resolves resolved resolve".split(" ");
const KEYWORD = new RegExp(
  `(?<![a-z\\d])(?:${KEYWORDS.map((word) => [...word].join(MARKUP)).join("|")})(?![a-z])`,
  "gi",
);
const REFERENCE = /#\d|gh-\d|\/(issues|pull)\/\d/i;
/** After a keyword: the end of a sentence, or an ordinary word. */
const PROSE = /^(?:[.!?]\s|:? +[a-z]+[.,]?\s)/i;

const markdown = new MarkdownIt();

/** Text that mentions nobody, closes nothing and hides nothing that follows it, and that looks as it did. */
export function inert(text: string): string {
  const plain = text
    // With no entities and no HTML, nothing can be spelled in disguise, and no comment or element left open.
    .replace(/&(?=#|\w+;)|<(?=[!?/a-z])/gi, `$&${BREAK}`)
    // After a letter or a digit it is part of an address, and mentions nobody.
    .replace(/(?<![a-z\d])@(?=[^\s\u200b])/gi, `@${BREAK}`);
  return withoutOpenFence(withoutClosing(plain));
}

/** It is the keyword that is broken, so that links to issues still work. */
function withoutClosing(text: string): string {
  if (!holdsReference(text)) return text;
  const broken = text.replace(KEYWORD, (word, at: number) =>
    PROSE.test(text.slice(at + word.length, at + word.length + 60))
      ? word
      : `${word[0]}${BREAK}${word.slice(1)}`,
  );
  // The text before this one may end in a keyword.
  const [, space = "", first = ""] = /^(\s*)(\S*)/.exec(broken) ?? [];
  return holdsReference(first) && !first.startsWith(BREAK) ? `${space}${BREAK}${broken.trimStart()}` : broken;
}

function holdsReference(text: string): boolean {
  return REFERENCE.test(text) || REFERENCE.test(text.replace(new RegExp(MARKUP, "g"), ""));
}

/** The text may begin a line or go on with one, and its first line is a fence only in the former case. */
function withoutOpenFence(text: string): string {
  if (!/```|~~~/.test(text)) return text;
  const isOpen = (start: string): boolean =>
    markdown.parse(`${start}${text}\n\nafter`, {}).at(-1)?.type === "fence";
  return isOpen("") || isOpen("before ") ? text.replace(/`{3,}|~{3,}/g, `${BREAK}$&`) : text;
}
