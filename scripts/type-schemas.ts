import { basename } from "node:path";
import { isTypeReferenceNode, type Node } from "typescript/ast";
import {
  type Checker,
  type Symbol as Declared,
  SymbolFlags,
  type Type,
  TypeFlags,
  type UnionType,
} from "typescript/sync";
import type { Schema } from "../api/http/replies.js";

const ABSENT = TypeFlags.Undefined | TypeFlags.Void;
const UNKNOWN = TypeFlags.Any | TypeFlags.Unknown;

/**
 * Turns types into the JSON Schema of what `JSON.stringify` makes of their values. Objects stay open to new fields.
 * A type with a name is described once, in `named`, and referred to as OpenAPI does.
 */
export class TypeSchemas {
  readonly named: Record<string, Schema> = {};
  readonly #names = new Map<Type, string>();
  readonly #aliases = new Map<Type, Declared>();
  readonly #checker: Checker;

  constructor(checker: Checker) {
    this.#checker = checker;
  }

  /** `place` is where the type was met, for an error to name. */
  of(type: Type, place: string): Schema {
    const [toJson] = this.#checker.getTypeOfPropertyOfType(type, "toJSON")?.getCallSignatures() ?? [];
    if (toJson) return this.of(toJson.getReturnType(), place);

    const symbol = this.#nameOf(type);
    if (!symbol) return this.#describe(type, place);

    let name = this.#names.get(type);
    if (!name) {
      name = this.#freeName(symbol);
      // Taken before it is described, since a tree refers to itself.
      this.#names.set(type, name);
      this.named[name] = {};
      this.named[name] = this.#documented(symbol, this.#describe(type, name));
    }
    return { $ref: `#/components/schemas/${name}` };
  }

  /** An instance of a generic has no name of its own: `Record` says nothing of what is in it. */
  #nameOf(type: Type): Declared | undefined {
    const alias = type.getAliasSymbol();
    if (alias) return type.getAliasTypeArguments().length === 0 ? alias : undefined;
    return type.isClassOrInterface() ? type.getSymbol() : this.#aliases.get(type);
  }

  /** The checker keeps no name for `(typeof STATUSES)[number]`, so that is learnt from how a field was declared. */
  #learnAlias(field: Declared): void {
    const checker = this.#checker;
    const reference = firstIn(field.valueDeclaration?.resolve(), isTypeReferenceNode);
    const found = reference && !reference.typeArguments && checker.getSymbolAtLocation(reference.typeName);
    if (!found) return;

    const alias = found.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(found) : found;
    const type = checker.getDeclaredTypeOfSymbol(alias);
    if (type.isUnionType()) this.#aliases.set(type, alias);
  }

  /** The second type of one name is told apart by its file's. */
  #freeName({ name, declarations }: Declared): string {
    const file = basename(declarations[0]?.path ?? "other", ".ts");
    const prefix = file.replace(/(?:^|\W+)(\w)/g, (_, letter) => letter.toUpperCase());
    let free = name;
    while (Object.hasOwn(this.named, free)) free = prefix + free;
    return free;
  }

  #describe(type: Type, place: string): Schema {
    const checker = this.#checker;
    if (type.isErrorType()) throw new Error(`the type of ${place} has an error: run \`npm run typecheck\``);
    if (type.flags & UNKNOWN) return {};
    if (type.flags & TypeFlags.Never) return { not: {} };
    if (type.flags & (ABSENT | TypeFlags.Null)) return { type: "null" };
    if (type.flags & TypeFlags.Boolean) return { type: "boolean" };
    if (type.isBooleanLiteralType()) return { type: "boolean", enum: [type.value] };
    if (type.isStringLiteralType()) return { type: "string", enum: [type.value] };
    if (type.isNumberLiteralType()) return { type: "number", enum: [type.value] };
    if (type.flags & TypeFlags.StringLike) return { type: "string" };
    if (type.flags & TypeFlags.NumberLike) return { type: "number" };
    if (type.flags & TypeFlags.NonPrimitive) return { type: ["object", "array"] };
    if (type.isUnionType()) return this.#anyOf(this.#membersOf(type), place);

    if (type.isTypeReference() && checker.isArrayLikeType(type)) {
      const items = checker.getTypeArguments(type);
      return { type: "array", items: this.#anyOf(items, `${place}[]`) };
    }
    if ((type.isObjectType() || type.isIntersectionType()) && type.getCallSignatures().length === 0)
      return this.#object(type, place);
    throw new Error(`${place} is in a reply, and JSON cannot hold its type: ${checker.typeToString(type)}`);
  }

  #object(type: Type, place: string): Schema {
    const properties: Record<string, Schema> = {};
    const required: string[] = [];
    for (const field of type.getProperties()) {
      const declared = this.#checker.getTypeOfSymbol(field);
      if (declared.isUnionType()) this.#learnAlias(field);
      const members = declared.isUnionType() ? this.#membersOf(declared) : [declared];
      const present = members.filter(({ flags }) => !(flags & ABSENT));
      if (present.length === 0) continue;

      // A field that is undefined is left out, whether or not it is declared as optional.
      const mayBeAbsent = present.length < members.length;
      const schema = this.#anyOf(mayBeAbsent ? present : [declared], `${place}.${field.name}`);
      properties[field.name] = this.#documented(field, schema);
      if (!mayBeAbsent && !(field.flags & SymbolFlags.Optional)) required.push(field.name);
    }

    const others = type.getIndexInfos()[0]?.valueType;
    return {
      type: "object",
      ...(required.length > 0 && { required }),
      ...(Object.keys(properties).length > 0 && { properties }),
      ...(others && { additionalProperties: this.of(others, `${place}[]`) }),
    };
  }

  /** As they were written, so that `TaskStatus | null` keeps its name. */
  #membersOf(union: UnionType): readonly Type[] {
    const origin = union.getOrigin();
    if (origin?.isUnionType()) return origin.getTypes();

    const rest = union.getNonNullableType();
    if (rest === union || !this.#aliases.has(rest)) return union.getTypes();
    return [rest, ...union.getTypes().filter(({ flags }) => flags & (ABSENT | TypeFlags.Null))];
  }

  /** Literals of one type become one enum, and what is only a list of types is written as that. */
  #anyOf(types: readonly Type[], place: string): Schema {
    const distinct = new Map<string, Schema>();
    for (const type of types) {
      const schema = this.of(type, place);
      const key = schema.enum ? `${schema.type} enum` : JSON.stringify(schema);
      const values = [...(distinct.get(key)?.enum ?? []), ...(schema.enum ?? [])];
      distinct.set(key, schema.enum ? { ...schema, enum: values } : schema);
    }
    if (distinct.get("boolean enum")?.enum?.length === 2) distinct.set("boolean enum", { type: "boolean" });

    const isNull = ({ type }: Schema): number => Number(type === "null");
    const anyOf = [...distinct.values()].sort((one, other) => isNull(one) - isNull(other));
    if (anyOf.length <= 1) return anyOf[0] ?? { not: {} };
    const isPlain = anyOf.every((schema) => schema.type && Object.keys(schema).length === 1);
    return isPlain ? { type: [...new Set(anyOf.flatMap(({ type }) => type ?? []))] } : { anyOf };
  }

  #documented(symbol: Declared, schema: Schema): Schema {
    const description = symbol.getDocumentationComment(this.#checker).replace(/(?<!\n)\n(?![\n-])/g, " ");
    return description ? { description, ...schema } : schema;
  }
}

export function firstIn<Wanted extends Node>(
  node: Node | undefined,
  isWanted: (node: Node) => node is Wanted,
): Wanted | undefined {
  return !node || isWanted(node) ? node : node.forEachChild((child) => firstIn(child, isWanted));
}
