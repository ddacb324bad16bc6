import { createHash } from "node:crypto";
import { lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inflateSync } from "node:zlib";

// What was committed a moment ago has a file for each object, which costs far less to read than git does to
// start. These give nothing for an object that is packed, large or damaged, and leave that to git.

/** Each is read in this thread, which other runs are waiting for. */
const MAX_BYTES = 256 * 1024;

export interface LooseCommit {
  tree: string;
  parents: string[];
  message: string;
}

export function objectFile(gitDir: string, id: string): string {
  return join(gitDir, "objects", id.slice(0, 2), id.slice(2));
}

/** Only an object that is what its name says. */
export function looseObject(
  gitDir: string | undefined,
  id: string,
): { type: string; content: Buffer } | undefined {
  if (!gitDir || !/^[0-9a-f]{40,64}$/.test(id)) return undefined;
  try {
    const path = objectFile(gitDir, id);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile() || stats.size > MAX_BYTES) return undefined;
    const whole = inflateSync(readFileSync(path), { maxOutputLength: MAX_BYTES });
    const hash = createHash(id.length === 40 ? "sha1" : "sha256");
    if (hash.update(whole).digest("hex") !== id) return undefined;
    return {
      type: whole.toString("latin1", 0, whole.indexOf(" ")),
      content: whole.subarray(whole.indexOf(0) + 1),
    };
  } catch {
    return undefined;
  }
}

/** As it was made, whatever `git replace` has put in its place. */
export function looseCommit(gitDir: string | undefined, id: string): LooseCommit | undefined {
  const found = looseObject(gitDir, id);
  if (found?.type !== "commit") return undefined;
  const [header = "", message = ""] = found.content.toString().split(/\n\n(.*)/s);
  const fields = (name: string): string[] =>
    header.split("\n").flatMap((line) => (line.startsWith(`${name} `) ? line.slice(name.length + 1) : []));
  const [tree] = fields("tree");
  return tree && fields("encoding").length === 0 ? { tree, parents: fields("parent"), message } : undefined;
}
