import { type Fields, isFields } from "../core/text/json.js";

// Lenient readers for records of unknown shape: what is missing or of the wrong type reads as empty.

export function fields(value: unknown): Fields {
  return isFields(value) ? value : {};
}

export function list(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

export function text(value: unknown): string {
  return typeof value === "string" ? value : "";
}

export function amount(value: unknown): number | null {
  return typeof value === "number" && value >= 0 && value <= Number.MAX_SAFE_INTEGER ? value : null;
}

export function tokens(value: unknown): number | null {
  const found = amount(value);
  return found === null ? null : Math.round(found);
}

/** The text of content that is a string, or a list of blocks. */
export function contentText(content: unknown): string {
  if (!Array.isArray(content)) return text(content);
  return content.map((block) => text(fields(block).text) || `[${text(fields(block).type)}]`).join("\n");
}

export const TOO_DEEP = "[nested too deeply]";

/** JSON for any parsed value. Nesting that `JSON.parse` accepts can still overflow `JSON.stringify`. */
export function stringify(value: unknown): string {
  try {
    return JSON.stringify(value) ?? "";
  } catch {
    return TOO_DEEP;
  }
}
