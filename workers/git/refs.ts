import { existsSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { namesIn, readIfThere, writeIfChanged } from "./files.js";
import type { Repository } from "./repository.js";

// Gives a folder the user's branches, tags and remote branches.

const KINDS = ["heads", "tags", "remotes", "notes", "replace"].map((kind) => `refs/${kind}`);
/** Other tasks' work is not this one's business, and a branch `tx` would be in the way of its own. */
const TASKS = /^refs\/heads\/tx(\/|$)/;
/** git reads more than these sooner, and not in this thread. */
const [MAX_LOOSE, MAX_PACKED_CHARS] = [100, 200_000];

/** For each ref's name, its commit, or `ref: ` and the name of another. */
export type Refs = Map<string, string>;

export async function listRefs({ git, commonDir }: Repository): Promise<Refs> {
  const plain = plainRefs(commonDir);
  if (plain) return plain;

  const listed = await git.run(["for-each-ref", "--format=%(objectname) %(refname) %(symref)", ...KINDS]);
  return new Map(
    listed.split("\n").flatMap((line): Array<[string, string]> => {
      const [commit = "", name, symref] = line.split(" ");
      return name && !TASKS.test(name) ? [[name, symref ? `ref: ${symref}` : commit]] : [];
    }),
  );
}

export function writeRefs(folder: string, refs: Refs): void {
  let packed = "";
  for (const [name, value] of refs) {
    if (value.startsWith("ref: ")) writeRef(folder, name, value);
    else packed += `${value} ${name}\n`;
  }
  writeFileSync(join(folder, ".git/packed-refs"), packed);
}

export function writeRef(folder: string, name: string, value: string): void {
  const path = join(folder, ".git", name);
  mkdirSync(dirname(path), { recursive: true });
  writeIfChanged(path, `${value}\n`);
}

/** Straight from the files, if they are few and hold nothing odd. */
function plainRefs(commonDir: string): Refs | undefined {
  if (existsSync(join(commonDir, "reftable"))) return undefined;
  const loose: Refs = new Map();
  // The loop goes on to the names that it adds.
  const names = KINDS.filter((kind) => existsSync(join(commonDir, kind)));
  for (const name of names) {
    if (names.length > MAX_LOOSE || /[\0- ~^:?*[\\\ufffd]|\/\.|\.\.|@\{|\.(lock)?$/.test(name))
      return undefined;
    const text = readIfThere(join(commonDir, name));
    if (/^([0-9a-f]{40,64}|ref: \S+)\n$/.test(text)) loose.set(name, text.trimEnd());
    else if (!statSync(join(commonDir, name), { throwIfNoEntry: false })?.isDirectory()) return undefined;
    else
      names.push(
        ...namesIn(join(commonDir, name))
          .map((inner) => `${name}/${inner}`)
          .filter((inner) => !TASKS.test(inner)),
      );
  }

  // Read second, so that a ref which a `gc` moves meanwhile is found in one place or the other.
  const packed = readIfThere(join(commonDir, "packed-refs"));
  if (packed.length > MAX_PACKED_CHARS) return undefined;
  const refs: Refs = new Map();
  for (const [, commit = "", name = ""] of packed.matchAll(/^([0-9a-f]{40,64}) ([^ \n]+)$/gm))
    if (KINDS.some((kind) => name.startsWith(`${kind}/`)) && !TASKS.test(name)) refs.set(name, commit);
  for (const [name, value] of loose) refs.set(name, value);

  const leadsNowhere = (value: string): boolean => value.startsWith("ref: ") && !refs.has(value.slice(5));
  return [...loose.values()].some(leadsNowhere) ? undefined : refs;
}
