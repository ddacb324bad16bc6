import { createRequire } from "node:module";

/** SHA-256, in hex. node:crypto is loaded here and no sooner, since most commands can do without its 4 ms. */
export function sha256(content: string | Uint8Array): string {
  const { createHash }: typeof import("node:crypto") = createRequire(import.meta.url)("node:crypto");
  return createHash("sha256").update(content).digest("hex");
}
