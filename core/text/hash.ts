import { createRequire } from "node:module";

let crypto: typeof import("node:crypto") | undefined;

/** SHA-256, in hex. node:crypto is loaded here and no sooner, since most commands can do without its 4 ms. */
export function sha256(content: string | Uint8Array): string {
  crypto ??= createRequire(import.meta.url)("node:crypto") as typeof import("node:crypto");
  return crypto.createHash("sha256").update(content).digest("hex");
}
