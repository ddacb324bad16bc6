import { isUtf8 } from "node:buffer";

// What Windows-1252 has at 0x80 to 0x9f. Several releases of Node decode these as Latin-1.
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** UTF-8 or UTF-16, with or without a mark; else Windows-1252. */
export function encodingOf(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" | "windows-1252" {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}

/** Reads a file as people save it, in any of those encodings and with any line endings. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const text =
    encoding === "windows-1252"
      ? Buffer.from(bytes)
          .toString("latin1")
          .replace(/[\x80-\x9f]/g, (found) => WINDOWS_1252.charAt(found.charCodeAt(0) - 0x80))
      : new TextDecoder(encoding).decode(bytes);
  return text.replace(/^\ufeff+/, "").replace(/\r+\n|\r/g, "\n");
}
