import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { encodingOf } from "../text/decode.js";

/** Replaces a file in one step, keeping its permissions, and writing through a symbolic link. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true });
  const target = existsSync(path) ? realpathSync(path) : path;
  const draft = `${target}.${process.pid}.tmp`;
  writeFileSync(draft, content, { mode: statSync(target, { throwIfNoEntry: false })?.mode, flush: true });
  renameSync(draft, target);
}

/** The same for a file that is rewritten often, and is not worth waiting for the disk. */
export function replaceSoon(path: string, content: string): void {
  writeFileSync(`${path}.tmp`, content);
  renameSync(`${path}.tmp`, path);
}

/** Puts text in place of a span of a file. Offsets are into the string that the editor was given. */
export interface Splice {
  start: number;
  end: number;
  text: string;
}

/**
 * Changes part of a person's text file, and leaves every other byte as it is. The new text takes the file's
 * encoding and line endings. The editor sees one character for each code unit, so it should look only for
 * ASCII. Returns whether the file changed.
 */
export function spliceFile(path: string, edit: (units: string) => Splice | undefined): boolean {
  const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
  const encoding = encodingOf(bytes);
  const width = encoding.startsWith("utf-16") ? 2 : 1;
  const toLittleEndian = (buffer: Buffer): Buffer => (encoding === "utf-16be" ? buffer.swap16() : buffer);
  const units =
    width === 2
      ? toLittleEndian(Buffer.from(bytes.subarray(0, bytes.length & ~1))).toString("utf16le")
      : bytes.toString("latin1");

  const splice = edit(units);
  if (!splice) return false;
  const text = units.includes("\r\n") ? splice.text.replace(/\r?\n/g, "\r\n") : splice.text;
  // Markdown reads a character reference as the character, so the legacy encoding loses nothing.
  const legacy = (): string =>
    text.replace(/[^\p{ASCII}\u00a0-\u00ff]/gu, (found) => `&#${found.codePointAt(0)};`);
  const inserted =
    width === 2
      ? toLittleEndian(Buffer.from(text, "utf16le"))
      : encoding === "utf-8"
        ? Buffer.from(text)
        : Buffer.from(legacy(), "latin1");

  const edited = Buffer.concat([
    bytes.subarray(0, splice.start * width),
    inserted,
    bytes.subarray(splice.end * width),
  ]);
  if (edited.equals(bytes)) return false;
  replaceFile(path, edited);
  return true;
}

/** Adds text at the end, after so many line breaks. */
export function appended(units: string, text: string, breaks: 1 | 2): Splice {
  const present =
    units === "" ? breaks : (/(\r?\n){1,2}$/.exec(units.slice(-4))?.[0].match(/\n/g)?.length ?? 0);
  return { start: units.length, end: units.length, text: "\n".repeat(Math.max(0, breaks - present)) + text };
}
