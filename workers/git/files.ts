import { readFileSync } from "node:fs";
import { join } from "node:path";

// Starting git costs far more than reading one of its files. These answer where the files are
// plain, and otherwise leave the question to git: refs may be packed, symbolic or in a reftable.

export function readIfThere(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** The commit of a ref that has a file of its own, which overrides any packed one. */
export function looseRef(commonDir: string | undefined, ref: string): string | undefined {
  return commonDir && /^([0-9a-f]{40,64})\n$/.exec(readIfThere(join(commonDir, ref)))?.[1];
}

export function isCheckedOut(gitDir: string, branch: string): boolean {
  return readIfThere(join(gitDir, "HEAD")) === `ref: refs/heads/${branch}\n`;
}
