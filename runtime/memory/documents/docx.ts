import mammoth from "mammoth";
import { ValidationError } from "../../../core/errors.js";
import { sectionsOf } from "../../../core/memory/sections.js";
import type { Document, Reading } from "./document.js";
import { blocksOf, parsePage, textOf } from "./dom.js";

/** Word keeps both an encrypted document and one in its old format in a compound file, and not in a zip. */
const COMPOUND_FILE = "d0cf11e0a1b11ae1";

const STYLES = [
  "p[style-name='Title'] => p.title:fresh",
  "p[style-name^='toc '] => !",
  "p[style-name='TOC Heading'] => !",
];

/** Reads a Word document by its heading styles, with its tracked changes as if accepted. */
export async function readDocx({ source, bytes }: Document): Promise<Reading> {
  const buffer = Buffer.from(bytes);
  if (buffer.toString("hex", 0, 8) === COMPOUND_FILE) {
    throw buffer.includes("EncryptedPackage", 0, "utf16le")
      ? new ValidationError(`${source} is encrypted`, "save a copy without its password")
      : new ValidationError(`${source} is in the old format of Word`, "save it as .docx");
  }

  const { value: html } = await mammoth
    .convertToHtml(
      { buffer },
      {
        styleMap: STYLES,
        includeEmbeddedStyleMap: false,
        externalFileAccess: false,
        convertImage: mammoth.images.imgElement(async () => ({ src: "" })),
      },
    )
    .catch((error: Error) => {
      throw /central directory/.test(error.message) ? new Error("it is cut short, or is no zip") : error;
    });

  const page = parsePage(html);
  const title = page.querySelector("p.title");
  // Each footnote ends in an arrow that leads back.
  for (const node of [title, ...page.querySelectorAll('a[href*="note-ref-"]')]) node?.remove();
  const body = page.querySelector("body") ?? page;
  return { note: { sections: sectionsOf(blocksOf(body), textOf(title).slice(0, 200)) } };
}
