import { ValidationError } from "../../../core/errors.js";
import { MAX_NOTE_BYTES } from "../../../core/memory/notes.js";
import { readNote } from "../../../core/memory/sections.js";
import { decodeDeclared } from "./charset.js";
import type { Document, Format, Reading } from "./document.js";

/** Each loads its libraries only when it is used. */
const READERS: Record<Format, (document: Document) => Promise<Reading>> = {
  markdown: async (document) => ({ note: readNote(decodeDeclared(document)) }),
  html: async (document) => (await import("./html.js")).readHtml(document),
  pdf: async (document) => (await import("./pdf.js")).readPdf(document),
  docx: async (document) => (await import("./docx.js")).readDocx(document),
};

const WITHOUT_TEXT: Record<Format, [cause: string, hint: string]> = {
  markdown: ["has no text", "check that it is the right document"],
  html: ["has no article", "if scripts draw the page, save it from a browser and add the file"],
  pdf: ["has no text: it is scanned, or blank", "run it through OCR, as with ocrmypdf"],
  docx: ["has no text: it is scanned, or blank", "if it holds pictures of text, run them through OCR"],
};

export async function read(document: Document): Promise<Reading> {
  const { source, format, bytes } = document;
  if (bytes.length === 0) throw new ValidationError(`${source} is empty`, "check that it was saved whole");

  const reading = await READERS[format](document);
  const { sections } = reading.note;
  if (sections.length === 0) {
    const [cause, hint] = WITHOUT_TEXT[format];
    throw new ValidationError(`${source} ${cause}`, hint);
  }
  if (sections.reduce((size, { content }) => size + Buffer.byteLength(content), 0) > MAX_NOTE_BYTES)
    throw new ValidationError(`${source} has more text than the limit of 4 MB for a note`, "split it");

  // PostgreSQL stores no NUL, which is what pdf.js gives for a glyph that it cannot name.
  for (const section of sections) section.content = section.content.replaceAll("\0", "");
  return reading;
}
