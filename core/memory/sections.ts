/** About what the packaged model reads of a text. A longer section is cut between its paragraphs. */
const MOST_CHARACTERS = 1200;

export interface Note {
  category?: string;
  /** Each begins with the headings above it, so that it makes sense alone. */
  sections: string[];
}

/** Splits a Markdown note at its headings. Its front matter may give `title`, `category`, `tags` and `description`. */
export function readNote(source: string): Note {
  const [whole = "", front = ""] = /^\s*---[ \t]*\n(.*?)\n(?:---|\.\.\.)[ \t]*(?:\n|$)/s.exec(source) ?? [];
  const matter = frontMatter(front);
  const body = matter.size > 0 ? source.slice(whole.length) : source;
  const tags = matter.get("tags") ? `\n\nTags: ${matter.get("tags")}` : "";

  const parts = [{ trail: [] as string[], lines: [matter.get("description") ?? "", ""] }];
  let fence: string | undefined;
  for (const line of body.split("\n")) {
    const [, marks] = /^\s*(`{3,}|~{3,})/.exec(line) ?? [];
    if (marks && (!fence || marks.startsWith(fence))) fence = fence ? undefined : marks;

    const [, hashes, heading = ""] = (!fence && /^ {0,3}(#{1,6})\s+(.*)$/.exec(line)) || [];
    const last = parts.at(-1) as (typeof parts)[number];
    if (!hashes) last.lines.push(line.trimEnd());
    else {
      const above = Array.from({ length: hashes.length - 1 }, (_, level) => last.trail[level] ?? "");
      parts.push({ trail: [...above, heading.trim().replace(/ #+$/, "").slice(0, 200)], lines: [] });
    }
  }

  const sections = parts.flatMap(({ trail, lines }) => {
    const headings = [...new Set([matter.get("title"), ...trail].filter(Boolean))].join(" › ");
    return pieces(lines.join("\n").trim()).map((piece) => `${headings}\n\n${piece}${tags}`.trim());
  });
  return { category: matter.get("category"), sections: [...new Set(sections)] };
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
