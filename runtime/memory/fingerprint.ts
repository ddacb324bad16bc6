import type { Node } from "@vscode/tree-sitter-wasm";
import { sha256 } from "../../core/text/hash.js";

// Fingerprints are stored. A change to these rules, or to a grammar, makes learnings stale when their file next changes.

/** Formatters add and remove these around what they hold. The tree's shape still says what binds to what. */
const WRAPPERS = new Set(["parenthesized_expression", "formal_parameters", "required_parameter"]);
/** Their members may end in a comma, a semicolon or nothing. */
const MEMBER_LISTS = new Set(["object_type", "interface_body"]);
const ATTRIBUTES = new Set(["decorator", "attribute_item"]);

/** A hash of some declarations' tokens and shape, without comments and what else a formatter may change. */
export function fingerprintOf(declarations: readonly Node[], source: string, grammar: string): string {
  const tokens: string[] = [];
  let readTo = 0;

  const visit = (node: Node, isLayout: boolean): void => {
    const { type, startIndex, endIndex } = node;
    // A grammar may give no node to some of the text, such as a format specifier.
    const between = source.slice(readTo, startIndex).replaceAll("\\\n", "").trim();
    if (between) tokens.push(between);
    readTo = startIndex;

    if (isLayout || node.childCount === 0 || type === "string_content") {
      const token = isLayout ? "" : plainToken(type, source.slice(startIndex, endIndex));
      if (token) tokens.push(token);
      readTo = endIndex;
      return;
    }

    const children = node.children as Node[];
    const code = children.filter((child) => !isComment(child));
    const isWrapper = WRAPPERS.has(type) || (type === "union_type" && code[0]?.type === "|");
    const layout = new Set(code.filter((_, index) => isOptional(code, index, type, grammar)));

    if (!isWrapper) tokens.push(`<${type}`);
    for (const child of children) visit(child, layout.has(child) || isComment(child));
    if (!isWrapper) tokens.push("/>");
  };

  for (const node of declarations.flatMap(withAttributes)) {
    readTo = node.startIndex;
    visit(node, false);
  }
  return sha256(JSON.stringify(tokens)).slice(0, 16);
}

/** Whether one of a node's children is punctuation that the code means the same without. */
function isOptional(siblings: readonly Node[], index: number, parent: string, grammar: string): boolean {
  switch (siblings[index]?.type) {
    case ";":
      return grammar !== "rust";
    case ",":
      return MEMBER_LISTS.has(parent) || /^[)\]}>]?$/.test(siblings[index + 1]?.type ?? "");
    case "(":
    case ")":
      return WRAPPERS.has(parent);
    case "|":
      return parent === "union_type" && index === 0;
    case '"':
    case "'":
      return parent === "string";
    case "jsx_expression":
      return /^\{["'] ["']\}$/.test(siblings[index]?.text ?? "");
    default:
      return false;
  }
}

function plainToken(type: string, text: string): string {
  if (type === "jsx_text") return text.trim().replace(/\s+/g, " ");
  return type === "string_start" || type === "string_end" ? text.replace(/["']/g, "").toLowerCase() : text;
}

/** A string that stands alone is Python's docstring. */
function isComment(node: Node): boolean {
  if (node.type === "expression_statement")
    return node.childCount === 1 && node.firstChild?.type === "string";
  return node.type.endsWith("comment") || node.type === "line_continuation";
}

/** Most grammars put decorators and attributes beside what they apply to. */
function withAttributes(declaration: Node): Node[] {
  const nodes = [declaration];
  for (let node = declaration.previousNamedSibling; node; node = node.previousNamedSibling) {
    if (ATTRIBUTES.has(node.type)) nodes.unshift(node);
    else if (!isComment(node)) break;
  }
  return nodes;
}
