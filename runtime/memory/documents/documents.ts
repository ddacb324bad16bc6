import { readFileSync, statSync } from "node:fs";
import { ValidationError } from "../../../core/errors.js";
import type { Note } from "../../../core/memory/sections.js";
import { isUrl } from "../../../core/project/database-url.js";
import { installedFile } from "../../../workers/installation.js";
import {
  type Document,
  formatByName,
  MAX_DOCUMENT_BYTES,
  type Reading,
  type Reply,
  tooLarge,
} from "./document.js";
import { download } from "./download.js";

/** Reads those sources that are URLs or HTML, PDF or DOCX files, and passes over the rest. */
export async function readDocuments(
  sources: readonly string[],
  warn: (message: string) => void,
  signal?: AbortSignal,
): Promise<Map<string, Note>> {
  const notes = new Map<string, Note>();
  for (const source of new Set(sources)) {
    const document = isUrl(source) ? await download(source, signal) : load(source);
    if (!document) continue;

    const { note, warning } = await readApart(document, signal);
    if (warning) warn(warning);
    notes.set(source, note);
  }
  return notes;
}

function load(source: string): Document | undefined {
  const format = formatByName(source);
  const stat = format && statSync(source, { throwIfNoEntry: false });
  if (!format || !stat?.isFile()) return undefined;
  if (stat.size > MAX_DOCUMENT_BYTES) throw tooLarge(source);
  return { source, format, bytes: readFileSync(source) };
}

/** In a process of its own, since no limit on a thread covers the buffers that a document can inflate. */
async function readApart(document: Document, signal?: AbortSignal): Promise<Reading> {
  const { fork } = await import("node:child_process");
  const reader = fork(installedFile("document-reader.cjs"), {
    execArgv: [],
    serialization: "advanced",
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    signal,
  });

  const reply = await new Promise<Reply>((resolve, reject) => {
    reader.on("message", resolve).on("error", reject);
    reader.on("close", (code, ending) =>
      resolve({
        cause: `${document.source} could not be read: its reader ended with ${ending ?? `code ${code}`}`,
        hint: "check that it opens, and that there is memory to spare",
      }),
    );
    reader.send(document, () => {});
  }).finally(() => reader.kill("SIGKILL"));

  if ("cause" in reply) throw new ValidationError(reply.cause, reply.hint);
  return reply;
}
