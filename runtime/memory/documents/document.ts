import { ValidationError } from "../../../core/errors.js";
import type { Note } from "../../../core/memory/sections.js";

export const MAX_DOCUMENT_BYTES = 32 * 1024 * 1024;

export type Format = "markdown" | "html" | "pdf" | "docx";

/** A file or a download that has yet to be read. */
export interface Document {
  /** Its path or URL. */
  source: string;
  format: Format;
  bytes: Uint8Array;
  /** The encoding that its server declared. */
  charset?: string;
}

export interface Reading {
  note: Note;
  /** What may be missing from the note. */
  warning?: string;
}

/** What the reader's process answers. */
export type Reply = Reading | { cause: string; hint: string };

export function formatByName(name: string): Exclude<Format, "markdown"> | undefined {
  if (/\.x?html?$/i.test(name)) return "html";
  if (/\.pdf$/i.test(name)) return "pdf";
  return /\.docx$/i.test(name) ? "docx" : undefined;
}

export function tooLarge(source: string): ValidationError {
  return new ValidationError(`${source} is larger than the limit of 32 MB for a document`, "split it");
}
