import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

/**
 * Names better-sqlite3's compiled addon. Left to itself the driver searches for it, which is slow and
 * looks in the wrong place from inside the CLI's bundle.
 */
export function addonOptions(): { nativeBinding?: string } {
  const folders = createRequire(import.meta.url).resolve.paths("better-sqlite3") ?? [];
  const nativeBinding = folders
    .map((folder) => join(folder, "better-sqlite3/build/Release/better_sqlite3.node"))
    .find((path) => existsSync(path));
  return nativeBinding ? { nativeBinding } : {};
}

/** The path of sqlite-vec's library. It throws on a platform that has none. */
export function vectorExtension(): string {
  const { getLoadablePath }: typeof import("sqlite-vec") = createRequire(import.meta.url)("sqlite-vec");
  return getLoadablePath();
}
