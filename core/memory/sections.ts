/** About what the packaged model reads of a text. A longer section is cut between its paragraphs. */
const MOST_CHARACTERS = 1200;

export interface Note {
  category?: string;
  sections: Section[];
}

export interface Section {
  /** It begins with the headings above it, so that it makes sense alone. */
  content: string;
  page?: number;
}

/** One line or more of a note, whatever its format. */
export interface Block {
  text: string;
  /** From 1, if it is a heading. */
  level?: number;
  page?: number;
}

/** Splits a Markdown note at its headings. Its front matter may give `title`, `category`, `tags` and `description`. */
export function readNote(source: string): Note {
  const [whole = "", front = ""] = /^\s*---[ \t]*\n(.*?)\n(?:---|\.\.\.)[ \t]*(?:\n|$)/s.exec(source) ?? [];
  const matter = frontMatter(front);
  const body = matter.size > 0 ? source.slice(whole.length) : source;

  const blocks: Block[] = [{ text: `${matter.get("description") ?? ""}\n` }];
  let fence: string | undefined;
  for (const line of body.split("\n")) {
    const [, marks] = /^\s*(`{3,}|~{3,})/.exec(line) ?? [];
    if (marks && (!fence || marks.startsWith(fence))) fence = fence ? undefined : marks;

    const [, hashes, heading = ""] = (!fence && /^ {0,3}(#{1,6})\s+(.*)$/.exec(line)) || [];
    blocks.push(
      hashes ? { text: heading.trim().replace(/ #+$/, ""), level: hashes.length } : { text: line.trimEnd() },
    );
  }
  return {
    category: matter.get("category"),
    sections: sectionsOf(blocks, matter.get("title"), matter.get("tags")),
  };
}

/** A section starts at each heading and each page. One that repeats an earlier one is left out. */
export function sectionsOf(blocks: readonly Block[], title?: string, tags?: string): Section[] {
  const parts: Array<{ trail: string[]; lines: string[]; page?: number }> = [];
  for (const { text, level, page } of blocks) {
    const last = parts.at(-1);
    const trail = last?.trail ?? [];
    if (level) {
      const above = Array.from({ length: level - 1 }, (_, depth) => trail[depth] ?? "");
      parts.push({ trail: [...above, text.slice(0, 200)], lines: [], page });
    } else if (last && last.page === page) last.lines.push(text);
    else parts.push({ trail, lines: [text], page });
  }

  const sections = new Map<string, Section>();
  for (const { trail, lines, page } of parts) {
    const headings = [...new Set([title, ...trail].filter(Boolean))].join(" › ");
    for (const piece of pieces(lines.join("\n").trim())) {
      const content = `${headings}\n\n${piece}${tags ? `\n\nTags: ${tags}` : ""}`.trim();
      if (!sections.has(content)) sections.set(content, { content, page });
    }
  }
  return [...sections.values()];
}

/** Top-level keys with their text. A list comes with commas between. Notes are often not quite YAML, so none is refused. */
function frontMatter(front: string): Map<string, string> {
  const entries = [...front.matchAll(/^([\w-]+)[ \t]*:(.*(?:\n[ \t-].*)*)/gm)].map(
    ([, key = "", value = ""]) => {
      const items = value
        .trim()
        .replace(/^[>|]-?\n|^\[|\]$/g, "")
        .split(/(?:^|\n)\s*- |,(?=\s*["'])/);
      const plain = items.map((item) =>
        item
          .trim()
          .replace(/^(["'])(.*)\1$/s, "$2")
          .replace(/\s+/g, " "),
      );
      return [key.toLowerCase(), plain.filter(Boolean).join(", ").slice(0, 500)] as const;
    },
  );
  return new Map(entries.filter(([, value]) => value));
}

function pieces(text: string): string[] {
  const found: string[] = [];
  for (let start = 0; start < text.length; ) {
    const window = text.slice(start, start + MOST_CHARACTERS);
    const breaks = ["\n\n", "\n", " "].map((mark) => window.lastIndexOf(mark));
    const isLast = start + window.length === text.length;
    const length =
      (!isLast && breaks.find((at) => at > MOST_CHARACTERS / 4)) ||
      window.replace(/(?<=.)[\ud800-\udbff]$/s, "").length;
    found.push(window.slice(0, length).trim());
    start += length;
  }
  return found.filter(Boolean);
}
