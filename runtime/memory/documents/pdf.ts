import { getDocumentProxy } from "unpdf";
import { ValidationError } from "../../../core/errors.js";
import { sectionsOf } from "../../../core/memory/sections.js";
import { some } from "../../../core/text/words.js";
import type { Document, Reading } from "./document.js";
import { type Line, layOut } from "./layout.js";

type Pdf = Awaited<ReturnType<typeof getDocumentProxy>>;

export async function readPdf({ source, bytes }: Document): Promise<Reading> {
  // Adobe's tables of East Asian encodings are not shipped, and pdf.js drops text that needs one without a word.
  let needsTable = false;
  class NoTables {
    fetch(): Promise<never> {
      needsTable = true;
      return Promise.reject(new Error("no such table"));
    }
  }

  const pdf = await getDocumentProxy(new Uint8Array(bytes), {
    CMapReaderFactory: NoTables,
    stopAtErrors: true,
    isEvalSupported: false,
    verbosity: 0,
  }).catch((error: Error) => {
    if (error.name !== "PasswordException") throw error;
    throw new ValidationError(`${source} is encrypted`, "save a copy without its password");
  });

  const pages = Array.from({ length: pdf.numPages }, (_, index) => index + 1);
  const lines: Line[][] = [];
  for (const page of pages) lines.push(await linesOf(pdf, page));

  if (needsTable)
    throw new ValidationError(
      `${source} has Chinese, Japanese or Korean text in an encoding that tx cannot read`,
      "print it to a new PDF, or save it as DOCX or HTML",
    );

  const blocks = layOut(lines);
  const read = new Set(blocks.map(({ page }) => page));
  const unread = pages.filter((page) => !read.has(page)).map(String);
  return {
    note: { sections: sectionsOf(blocks) },
    warning:
      unread.length > 0
        ? `${source} has pages that are scanned or blank, and left out: ${some(unread)}`
        : undefined,
  };
}

async function linesOf(pdf: Pdf, number: number): Promise<Line[]> {
  const page = await pdf.getPage(number);
  const viewport = page.getViewport({ scale: 1 });
  const { items } = await page.getTextContent();
  page.cleanup();

  const lines: Line[] = [];
  let line: Line | undefined;
  let longest = 0;
  for (const item of items) {
    if (!("str" in item)) continue;
    const [, , slant, height, x, y] = item.transform;
    const top = viewport.convertToViewportPoint(x, y)[1];
    const size = Math.round(Math.hypot(slant, height) * 2) / 2;
    const length = item.str.trim().length;

    if (length > 0 && (!line || Math.abs(top - line.top) > Math.max(size, line.size))) {
      const isInMargin = Math.abs(top / viewport.height - 0.5) > 0.4;
      line = { text: "", page: number, top, size, isInMargin };
      lines.push(line);
      longest = 0;
    }
    if (!line) continue;
    line.text += item.str;
    // A line has the size of its longest run, and not that of a drop capital or a footnote's mark.
    if (length > longest) [line.size, longest] = [size, length];
    if (item.hasEOL) line = undefined;
  }
  return lines.map((one) => ({ ...one, text: one.text.trim() }));
}
