import type { Params, Value } from "../store.js";

// Turns tx's SQL and values into PostgreSQL's.

/** PostgreSQL's text cannot hold a NUL. It is stored behind U+FFFF, which Unicode keeps for such uses. */
const UNSTORABLE = /[\0\uffff]/g;
const ESCAPED = /\uffff[01]/g;
const LONE_SURROGATE = /\p{Surrogate}/gu;

const MARK = /'[^']*'|::\w+|(\bIN )?:(\w+)/g;

const namesIn = new Map<string, string[]>();

export interface Statement {
  text: string;
  values: unknown[];
}

/** Each value is cast to the type that it has here, since PostgreSQL cannot infer it in every place. */
export function toStatement(sql: string, params: Params = {}): Statement {
  const names = namesIn.get(sql) ?? [...new Set([...sql.matchAll(MARK)].flatMap(([, , name]) => name ?? []))];
  namesIn.set(sql, names);

  const text = sql.replace(MARK, (found, isList?: string, name?: string) => {
    if (!name) return found;
    const mark = `$${names.indexOf(name) + 1}${castOf(params[name])}`;
    return isList ? `= ANY(${mark})` : mark;
  });
  const values = names.map((name) => {
    const value = params[name];
    return Array.isArray(value) ? value.map(toStored) : toStored(value as Value);
  });
  return { text, values };
}

export function toStored(value: Value | undefined): string | number | null {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString("hex")}`;
  if (typeof value !== "string") return value ?? null;
  return value
    .replace(UNSTORABLE, (found) => (found === "\0" ? "\uffff0" : "\uffff1"))
    .replace(LONE_SURROGATE, "\ufffd");
}

export function fromStored(text: string): string {
  return text.replace(ESCAPED, (found) => (found === "\uffff0" ? "\0" : "\uffff"));
}

function castOf(value: Params[string] | undefined): string {
  if (Array.isArray(value)) return value.length > 0 ? `${castOf(value[0])}[]` : "";
  if (typeof value === "number") return Number.isSafeInteger(value) ? "::bigint" : "::float8";
  if (typeof value === "string") return "::text";
  return value ? "::bytea" : "";
}
