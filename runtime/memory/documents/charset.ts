import { ValidationError } from "../../../core/errors.js";
import { decodeText, encodingOf } from "../../../core/text/decode.js";
import type { Document } from "./document.js";

const IN_MARKUP =
  /<meta\s[^>]{0,200}?charset\s*=\s*["']?\s*([\w.:-]+)|^\s*<\?xml\s[^>]{0,200}?encoding=["']([\w.:-]+)/i;

/** By its byte order mark, else what its server says, else what its markup says, else as any text file. */
export function decodeDeclared({ source, format, bytes, charset }: Document): string {
  const start = Buffer.from(bytes.subarray(0, 16_384)).toString("latin1");
  const isMarked = start.startsWith("\xef\xbb\xbf") || encodingOf(bytes).startsWith("utf-16");
  if (!isMarked && start.slice(0, 512).includes("\0"))
    throw new ValidationError(`${source} is binary, and not text`, "check that its name fits its format");

  const [, inMeta, inXml] = (format === "html" && IN_MARKUP.exec(start.replace(/<!--.*?-->/gs, ""))) || [];
  const decoder = isMarked ? undefined : (decoderOf(charset) ?? decoderOf(inMeta ?? inXml));
  // These are told apart by their bytes, which also mends the many pages that declare one and are the other.
  if (!decoder || /^(utf-|windows-1252)/.test(decoder.encoding))
    return decodeText(bytes, decoder?.encoding === "windows-1252" ? undefined : source);
  return decodeText(Buffer.from(decoder.decode(bytes)));
}

function decoderOf(label: string | undefined): InstanceType<typeof TextDecoder> | undefined {
  try {
    return label ? new TextDecoder(label) : undefined;
  } catch {
    return undefined;
  }
}
