import { homedir } from "node:os";
import { resolve } from "node:path";

/** A path as a user writes one: from a directory, or with `~` for their home. */
export function absolute(path: string, from: string): string {
  return resolve(from, path.replace(/^~(?=\/|$)/, homedir));
}
