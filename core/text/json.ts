/** How deeply JSON from outside may nest. Much deeper would overflow the stack when it is written again. */
export const MAX_NESTING = 100;

/** Whether JSON text nests more deeply than a limit. It gives up as soon as it does. */
export function nestsTooDeeply(json: string, limit = MAX_NESTING): boolean {
  if (json.length <= limit) return false;
  let depth = 0;
  let isInString = false;

  for (let index = 0; index < json.length; index++) {
    const character = json[index];
    if (isInString && character === "\\") index++;
    else if (character === '"') isInString = !isInString;
    else if (!isInString && (character === "]" || character === "}")) depth--;
    else if (!isInString && (character === "[" || character === "{") && ++depth > limit) return true;
  }
  return false;
}

/** `JSON.stringify`, for plain data of any depth, such as a tree of tasks. What is too deep is not indented. */
export function toJson(value: unknown, indent?: number): string {
  try {
    return JSON.stringify(value, null, indent);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }

  const parts: string[] = [];
  const pending: Array<string | { value: unknown }> = [{ value }];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const item = typeof next === "string" ? undefined : next.value;
    if (typeof item !== "object" || item === null) {
      parts.push(typeof next === "string" ? next : JSON.stringify(item));
      continue;
    }

    const isList = Array.isArray(item);
    const entries = Object.entries(item).filter(([, inner]) => inner !== undefined);
    parts.push(isList ? "[" : "{");
    pending.push(isList ? "]" : "}");
    for (const [index, [key, inner]] of [...entries.entries()].reverse()) {
      pending.push({ value: inner }, `${index > 0 ? "," : ""}${isList ? "" : `${JSON.stringify(key)}:`}`);
    }
  }
  return parts.join("");
}

/** The value of JSON text, or undefined if it is not JSON. */
export function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
