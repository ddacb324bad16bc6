import { createRequire } from "node:module";
import { resolve } from "node:path";
import { isPropertyAssignment, type Node, type PropertyAssignment } from "typescript/ast";
import { API, type Checker, type Symbol as Declared, type Type } from "typescript/sync";
import type { ReplySchemas } from "../api/http/replies.js";
import type { Operation } from "../api/operation.js";
import * as subjects from "../api/subjects.js";
import { firstIn, TypeSchemas } from "./type-schemas.js";

const SUBJECTS = "api/subjects.ts";
const OTHERS = "api/http/replies.ts";

// TypeScript's API needs this, which came in Node 20.16, and an install from git builds on the user's own Node.
process.getBuiltinModule ??= createRequire(import.meta.url);

/** What each operation replies, as JSON Schema, from the type that its handler returns. */
export function replySchemas(): ReplySchemas {
  const api = new API();
  try {
    const { options } = api.parseConfigFile(resolve("tsconfig.json"));
    return derive(api.createProgram([resolve(SUBJECTS), resolve(OTHERS)], options).getProject().checker);
  } finally {
    api.close();
  }
}

function derive(checker: Checker): ReplySchemas {
  const schemas = new TypeSchemas(checker);
  const results: ReplySchemas["results"] = {};
  const more: ReplySchemas["more"] = {};

  for (const [name, exported] of operationsIn(checker)) {
    const returned = returnOf(checker.getTypeOfPropertyOfType(checker.getTypeOfSymbol(exported), "handle"));
    const output = returned && checker.getAwaitedType(returned);
    if (!output) throw new Error(`the handler of ${name} has no type: run \`npm run typecheck\``);
    results[name] = schemas.of(output, name);

    // An operation's type does not keep what its route adds, so that is read from its source.
    const says = fieldIn(fieldIn(exported.valueDeclaration?.resolve(), "route"), "more");
    const said = says && returnOf(checker.getTypeAtLocation(says));
    if (said) more[name] = schemas.of(said, name);
  }

  const others = exportsOf(checker, OTHERS)
    .filter(({ name }) => name === "OtherReplies")
    .flatMap((exported) => checker.getDeclaredTypeOfSymbol(exported).getProperties())
    .map((field) => [field.name, schemas.of(checker.getTypeOfSymbol(field), field.name)]);
  return { results, more, others: Object.fromEntries(others), named: schemas.named };
}

/** Each operation's name, with the export that declares it. */
function* operationsIn(checker: Checker): Generator<[string, Declared]> {
  const values: Record<string, Record<string, unknown>> = subjects;
  for (const subject of exportsOf(checker, SUBJECTS))
    for (const exported of checker.getExportsOfModule(checker.getAliasedSymbol(subject))) {
      const value = values[subject.name]?.[exported.name];
      if (typeof value === "object") yield [(value as Operation).name, exported];
    }
}

function exportsOf(checker: Checker, file: string): readonly Declared[] {
  const module = checker.getSymbolOfSourceFile(resolve(file));
  return module ? checker.getExportsOfModule(module) : [];
}

function returnOf(callable: Type | undefined): Type | undefined {
  return callable?.getCallSignatures()[0]?.getReturnType();
}

/** The value of the first field of that name in some source. */
function fieldIn(source: Node | undefined, name: string): Node | undefined {
  const isWanted = (node: Node): node is PropertyAssignment =>
    isPropertyAssignment(node) && node.name.getText() === name;
  return firstIn(source, isWanted)?.initializer;
}
