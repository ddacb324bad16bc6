import { createRequire } from "node:module";
import { extname, join } from "node:path";
import type { Language, Node, Parser } from "@vscode/tree-sitter-wasm";
import { ValidationError } from "../../core/errors.js";
import type { Lookup } from "../../core/memory/anchors.js";
import { sha256 } from "../../core/text/hash.js";
import { installedFolder } from "../../workers/installation.js";
import { fingerprintOf } from "./fingerprint.js";

type TreeSitter = typeof import("@vscode/tree-sitter-wasm");

const words = (text: string): string[] => text.trim().split(/\s+/);

const SCRIPT = words(`function_declaration generator_function_declaration function_signature class_declaration
  abstract_class_declaration interface_declaration type_alias_declaration enum_declaration internal_module
  method_definition method_signature abstract_method_signature public_field_definition field_definition
  variable_declarator pair assignment_expression`);

/** Each grammar's files, and its nodes that declare a name. scripts/build.js ships these grammars and no others. */
const GRAMMARS = [
  { name: "typescript", endings: words(".ts .mts .cts"), declarations: SCRIPT },
  { name: "tsx", endings: [".tsx"], declarations: SCRIPT },
  { name: "javascript", endings: words(".js .jsx .mjs .cjs"), declarations: SCRIPT },
  {
    name: "python",
    endings: words(".py .pyi"),
    declarations: words("function_definition class_definition type_alias_statement"),
  },
  {
    name: "go",
    endings: [".go"],
    declarations: words("function_declaration method_declaration method_elem type_spec type_alias"),
  },
  {
    name: "rust",
    endings: [".rs"],
    declarations: words(`function_item function_signature_item struct_item enum_item union_item trait_item
      type_item mod_item const_item static_item macro_definition`),
  },
];

/** These name any value, and most such values are a function's own business. */
const BINDINGS = new Set(["variable_declarator", "pair", "assignment_expression"]);
const CALLABLE = /^(arrow_function|function_expression|generator_function|class)$/;

let loading: Promise<{ parser: Parser; load: TreeSitter["Language"]["load"] }> | undefined;
const languages = new Map<string, Promise<Language>>();

/** Each run of a swarm asks about much the same files. */
const lookups = new Map<string, Lookup>();
const MOST_LOOKUPS = 1000;

/** Finds a symbol by its whole name, or by the end of it if no other ends so. The parser loads on the first call. */
export async function findSymbol(path: string, source: string, given: string): Promise<Lookup> {
  const grammar = GRAMMARS.find(({ endings }) => endings.includes(extname(path).toLowerCase()));
  if (!grammar)
    throw new ValidationError(
      `${path} is not TypeScript, JavaScript, Python, Go or Rust, so its symbols cannot be found`,
      "leave out the symbol, to tie the learning to the whole file",
    );

  const key = `${grammar.name} ${sha256(source)} ${given}`;
  const found = lookups.get(key) ?? (await lookUp(grammar, source, given));
  if (lookups.size >= MOST_LOOKUPS) lookups.clear();
  lookups.set(key, found);
  return found;
}

async function lookUp(grammar: (typeof GRAMMARS)[number], source: string, given: string): Promise<Lookup> {
  const tree = await parse(grammar.name, source);
  try {
    const declared = declarationsIn(tree.rootNode, grammar.declarations);
    const known = [...declared.keys()];
    const matches = declared.has(given) ? [given] : known.filter((name) => name.endsWith(`.${given}`));
    const nodes = matches.length === 1 && declared.get(matches[0] as string);
    return { known, matches, fingerprint: nodes ? fingerprintOf(nodes, source, grammar.name) : undefined };
  } finally {
    tree.delete();
  }
}

async function parse(grammar: string, source: string): Promise<{ rootNode: Node; delete(): void }> {
  const folder = installedFolder("parsers");
  loading ??= (async () => {
    const treeSitter: TreeSitter = createRequire(import.meta.url)(join(folder, "tree-sitter.cjs"));
    await treeSitter.Parser.init();
    return { parser: new treeSitter.Parser(), load: treeSitter.Language.load };
  })();
  const { parser, load } = await loading;

  // Grammars are linked into one module, and so are loaded one at a time.
  const language =
    languages.get(grammar) ??
    Promise.allSettled(languages.values()).then(() => load(join(folder, `tree-sitter-${grammar}.wasm`)));
  languages.set(grammar, language);
  const tree = parser.setLanguage(await language).parse(source);
  if (!tree) throw new Error(`the parser for ${grammar} gave no tree`);
  return tree;
}

/** Overloads, and a getter with its setter, share a name and are one symbol. */
function declarationsIn(root: Node, types: string[]): Map<string, Node[]> {
  const declared = new Map<string, Node[]>();
  const around: Array<{ name: string; end: number }> = [];

  for (const node of root.descendantsOfType([...types, "impl_item"])) {
    const own = node && ownName(node);
    if (!node || !own) continue;
    while ((around.at(-1)?.end ?? Infinity) <= node.startIndex) around.pop();

    const name = [around.at(-1)?.name, own].filter(Boolean).join(".");
    around.push({ name, end: node.endIndex });
    if (node.type !== "impl_item") declared.set(name, [...(declared.get(name) ?? []), node]);
  }
  return declared;
}

function ownName(node: Node): string | undefined {
  const field = (...names: string[]): Node | undefined =>
    names.map((name) => node.childForFieldName(name)).find(Boolean) ?? undefined;
  const typeIn = (part?: Node): string | undefined => part?.descendantsOfType("type_identifier")[0]?.text;

  if (node.type === "impl_item") return typeIn(field("type")) ?? field("type")?.text.replaceAll("::", ".");
  if (BINDINGS.has(node.type) && !isTopVariable(node) && !CALLABLE.test(field("value", "right")?.type ?? ""))
    return undefined;

  const written = field("name", "property", "key", "left")?.text ?? "";
  const name = written.replace(
    /^(module\.)?exports\.|^this\.|\.prototype(?=\.)|^["']|["']$|(?<=\w)\[.*/gs,
    "",
  );
  if (!/^[\p{ID_Continue}$#.-]+$/u.test(name)) return undefined;
  return [typeIn(field("receiver")), name].filter(Boolean).join(".");
}

function isTopVariable(node: Node): boolean {
  return (
    node.type === "variable_declarator" &&
    /^(program|export_statement)$/.test(node.parent?.parent?.type ?? "")
  );
}
