import { isUtf8 } from "node:buffer";

export const TEXT = "text/plain";
export const OPAQUE = "application/octet-stream";

/** How each raster format begins, in hex. None can hold a script. */
const IMAGES: ReadonlyArray<[string, RegExp]> = [
  ["image/png", /^89504e470d0a1a0a/],
  ["image/jpeg", /^ffd8ff/],
  ["image/gif", /^474946383[79]61/],
  ["image/webp", /^52494646.{8}57454250/],
];
/** Text that is meant for a program to draw, and that would run in a browser. */
const DOCUMENT = /\.([xs]?html?|svg|xml|pdf)$/i;

/** A name can make a file opaque, but only its content makes it an image or text. */
export function mediaTypeOf(name: string, content: Buffer): string {
  const start = content.toString("hex", 0, 12);
  const [image] = IMAGES.find(([, signature]) => signature.test(start)) ?? [];
  return image ?? (isUtf8(content) && !content.includes(0) && !DOCUMENT.test(name) ? TEXT : OPAQUE);
}
