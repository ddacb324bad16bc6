import { isUtf8 } from "node:buffer";
import { ValidationError } from "../errors.js";

// What Windows-1252 has at 0x80 to 0x9f. Several releases of Node decode these as Latin-1.
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** UTF-8 or UTF-16, with or without a mark; else Windows-1252. */
export function encodingOf(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" | "windows-1252" {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}

/**
 * Reads a file as people save it, in any of those encodings and with any line endings. Given the file's name,
 * it refuses one in some other code page, which it could only guess at.
 */
export function decodeText(bytes: Uint8Array, name?: string): string {
  const encoding = encodingOf(bytes);
  const text =
    encoding === "windows-1252" ? decodeMixed(bytes, name) : new TextDecoder(encoding).decode(bytes);
  return text.replace(/^\ufeff+/, "").replace(/\r+\n|\r/g, "\n");
}

/** One byte pasted into a UTF-8 file must not garble the rest, so each run of high bytes is judged by itself. */
function decodeMixed(bytes: Uint8Array, name?: string): string {
  const raw = Buffer.from(bytes).toString("latin1");
  return raw.replace(/[\x80-\xff]+/g, (run, at: number) => {
    const own = Buffer.from(run, "latin1");
    if (isUtf8(own)) return own.toString();
    if (isUtf8(own.subarray(0, -1)) && run.length > 2)
      return own.subarray(0, -1).toString() + from1252(run.slice(-1));

    // Western text has its accents among plain letters. Whole words of high bytes are another script.
    if (name && run.length >= 4 && new Set(run).size > 2) {
      throw new ValidationError(
        `${name} line ${raw.slice(0, at).split("\n").length} is in an encoding other than UTF-8, UTF-16 or Windows-1252`,
        "save it as UTF-8",
      );
    }
    return from1252(run);
  });
}

function from1252(latin1: string): string {
  return latin1.replace(/[\x80-\x9f]/g, (found) => WINDOWS_1252.charAt(found.charCodeAt(0) - 0x80));
}
