import { lookup } from "node:dns/promises";
import { fetchFailureOf, NotFoundError, TxError, ValidationError } from "../../../core/errors.js";
import { readAddress } from "../../../core/memory/address.js";
import { oneLine } from "../../../core/text/words.js";
import { formatDuration } from "../../../core/time.js";
import { VERSION } from "../../../core/version.js";
import { isPublic } from "../../../workers/sandbox/hosts.js";
import { type Document, type Format, formatByName, MAX_DOCUMENT_BYTES, tooLarge } from "./document.js";

const MAX_REDIRECTS = 5;
/** For the whole fetch, with its redirects and its body. */
const TIMEOUT_MS = 30_000;
const REDIRECTS = [301, 302, 303, 307, 308];

const FORMATS = new Map<string, Format>([
  ["text/html", "html"],
  ["application/xhtml+xml", "html"],
  ["text/markdown", "markdown"],
  ["text/x-markdown", "markdown"],
  ["text/plain", "markdown"],
  ["application/pdf", "pdf"],
  ["application/vnd.openxmlformats-officedocument.wordprocessingml.document", "docx"],
]);

/** Fetches a document, within limits of size, time and redirects. Nothing that it links to is fetched. */
export async function download(
  source: string,
  signal?: AbortSignal,
  { timeoutMs = TIMEOUT_MS, addressesOf = lookUp } = {},
): Promise<Document> {
  const finished = new AbortController();
  const deadline = AbortSignal.timeout(timeoutMs);
  try {
    const anySignal = AbortSignal.any([finished.signal, deadline, signal ?? []].flat());
    const response = await follow(source, anySignal, addressesOf);
    const type = response.headers.get("content-type") ?? "";
    const bytes = await bodyOf(response, source);
    const charset = /;\s*charset\s*=\s*"?([\w.:-]+)/i.exec(type)?.[1];
    return { source, format: formatOf(source, response.url, type, bytes), bytes, charset };
  } catch (error) {
    if (error instanceof TxError) throw error;
    const cause = deadline.aborted ? `it took more than ${formatDuration(timeoutMs)}` : fetchFailureOf(error);
    throw new TxError(
      "unreachable",
      `${source} could not be fetched: ${cause}`,
      "check the URL, or download the document and add the file",
    );
  } finally {
    // This drops every body that was left unread.
    finished.abort();
  }
}

async function follow(source: string, signal: AbortSignal, addressesOf: typeof lookUp): Promise<Response> {
  const headers = { "user-agent": `tx/${VERSION}`, accept: `${[...FORMATS.keys()].join(", ")}, */*;q=0.1` };
  let url = source;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await fetch(url, { headers, redirect: "manual", signal });
    const { ok, status } = response;
    if (ok) return response;
    if (status === 404 || status === 410)
      throw new NotFoundError(
        `there is nothing at ${url}: HTTP ${status}`,
        "check the URL; `tx memory rm` drops a page that has gone",
      );

    const location = REDIRECTS.includes(status) && response.headers.get("location");
    if (!location) throw new Error(`HTTP ${status}`);
    // A header's bytes come as Latin-1, where servers send UTF-8.
    const next = readAddress(Buffer.from(location, "latin1").toString(), url);
    await refusePrivateRedirect(url, next, addressesOf);
    url = next;
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
}

/** The user may name a private host. A public page must not be able to name one for them. */
async function refusePrivateRedirect(from: string, to: string, addressesOf: typeof lookUp): Promise<void> {
  const [origin, target] = [new URL(from).hostname, new URL(to).hostname];
  if (origin === target) return;
  const address = (await addressesOf(target)).find((found) => !isPublic(found));
  if (address === undefined || !(await addressesOf(origin)).some(isPublic)) return;
  throw new ValidationError(
    `${from} is public, and redirects to ${to}, which is at the private address ${address}`,
    "if you mean to read that, add it by its own URL",
  );
}

async function lookUp(hostname: string): Promise<string[]> {
  const found = await lookup(hostname.replace(/^\[|\]$/g, ""), { all: true });
  return found.map(({ address }) => address);
}

/** Bytes are counted as they are decompressed. */
async function bodyOf({ headers, body }: Response, source: string): Promise<Buffer> {
  if (Number(headers.get("content-length")) > MAX_DOCUMENT_BYTES) throw tooLarge(source);
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > MAX_DOCUMENT_BYTES) throw tooLarge(source);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Servers often mislabel a download, so its first bytes count for more than its type, and its name for less. */
function formatOf(source: string, url: string, contentType: string, bytes: Buffer): Format {
  const start = bytes.toString("latin1", 0, 512);
  if (start.startsWith("%PDF-")) return "pdf";
  if (start.startsWith("PK\x03\x04")) return "docx";
  if (/^\s*<(!doctype )?html[\s>]/i.test(start)) return "html";

  const type = contentType.replace(/;.*/, "").trim().toLowerCase();
  const { pathname } = new URL(url);
  const format = FORMATS.get(type) ?? (/\.md$/i.test(pathname) ? "markdown" : formatByName(pathname));
  if (format) return format;
  throw new ValidationError(
    `${source} is ${oneLine(type, 100) || "of an unknown type"}, and not HTML, PDF, DOCX or text`,
    "give the URL of a page or a document",
  );
}
