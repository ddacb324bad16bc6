import MarkdownIt, { type Token } from "markdown-it";
import { type ComponentChild, h, type JSX } from "preact";
import { useMemo } from "preact/hooks";

/** A longer text is shown as it is, since it would be slow to draw. */
const MOST_CHARACTERS = 100_000;
/** The parser lets emphasis nest without end, and drawing that would overflow the stack. */
const MOST_DEPTH = 40;

// A line such as `[note]: text` would define a link, and vanish.
const parser = new MarkdownIt({ html: false, linkify: true, breaks: true }).disable("reference");
// Otherwise README.md would be taken for a site in Moldova.
parser.linkify.set({ fuzzyLink: false, fuzzyEmail: false });

/** Someone's text, as Markdown. HTML in it stays text, and it loads nothing: an image becomes a link. */
export function Markdown({ text }: { text: string }): JSX.Element {
  const nodes = useMemo(
    () => (text.length > MOST_CHARACTERS ? <p class="text">{text}</p> : draw(parser.parse(text, {}))),
    [text],
  );
  return <div class="markdown">{nodes}</div>;
}

/** The tokens are a flat list, in which some open an element and others close it. */
function draw(tokens: Token[]): ComponentChild[] {
  const open: Array<{ token: Token; siblings: ComponentChild[] }> = [];
  let nodes: ComponentChild[] = [];
  let depth = 0;

  for (const token of tokens) {
    depth += token.nesting;
    if (token.nesting !== 0 && Math.max(depth, depth - token.nesting) > MOST_DEPTH) continue;

    if (token.nesting === 1) {
      open.push({ token, siblings: nodes });
      nodes = [];
    } else if (token.nesting === 0) {
      nodes.push(
        leaf(
          token,
          open.some((outer) => outer.token.type === "link_open"),
        ),
      );
    } else {
      const { token: opening, siblings } = open.pop() as (typeof open)[number];
      siblings.push(element(opening, nodes));
      nodes = siblings;
    }
  }
  return nodes;
}

function element(token: Token, children: ComponentChild[]): ComponentChild {
  // The paragraphs of a tight list.
  if (token.hidden) return children;
  switch (token.type) {
    case "link_open":
      return link(token.attrGet("href"), children);
    case "heading_open":
      // The first two levels are the page's own.
      return h(`h${Math.min(6, Number(token.tag[1]) + 2)}`, null, children);
    case "ordered_list_open":
      return <ol start={Number(token.attrGet("start") ?? 1)}>{children}</ol>;
    case "th_open":
    case "td_open":
      return h(token.tag, { class: token.attrGet("style")?.replace("text-align:", "to-") }, children);
    default:
      return h(token.tag, null, children);
  }
}

function leaf(token: Token, isInLink: boolean): ComponentChild {
  switch (token.type) {
    case "inline":
      return draw(token.children ?? []);
    case "image": {
      const label = token.content || token.attrGet("src");
      return isInLink ? label : link(token.attrGet("src"), label);
    }
    case "code_inline":
      return <code>{token.content}</code>;
    case "fence":
    case "code_block":
      return <pre>{token.content}</pre>;
    case "softbreak":
    case "hardbreak":
      return <br />;
    case "hr":
      return <hr />;
    default:
      return token.content;
  }
}

/** Any other address, such as a file's path, is only named. */
function link(address: string | null, label: ComponentChild): JSX.Element {
  const title = address ?? undefined;
  if (!title || !/^(https?:\/\/|mailto:)/i.test(title)) return <span title={title}>{label}</span>;
  return (
    <a href={title} title={title} target="_blank" rel="noopener noreferrer">
      {label}
    </a>
  );
}
