import { expect, test } from "vitest";
import { scratchProject } from "../support/project.js";
import { deflatedSpaces, KEYWORDS, pdf, zip } from "./documents.js";

const ZLIB_HEADER = Buffer.from([0x78, 0x9c]);

test.each([
  ["a.docx", "limit of 1 GB", () => zip({ "word/document.xml": deflatedSpaces(8000) })],
  ["a.pdf", "limit of 1 GB", () => pdf([Buffer.concat([ZLIB_HEADER, deflatedSpaces(8000)])])],
  ["a.html", "limit of 32 MB", () => Buffer.alloc(33 * 2 ** 20, " ")],
])("%s is refused at the %s", async (name, cause, make) => {
  const { tx, write } = scratchProject(KEYWORDS);
  write(name, make());
  expect(await tx("memory", "add", name)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
});
