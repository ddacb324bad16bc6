import {
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import { configText, type Setting, userConfig } from "./config.js";
import { namesIn, readIfThere, writeIfChanged } from "./files.js";
import type { Repository } from "./repository.js";

// Makes a `.git` that behaves as the user's does, and shares nothing with it that can be changed.
// It is written file by file: a clone's `origin` would be the user's repository.

/** `git-crypt` and `crypt` hold the keys of filters. */
const COPIED = ["shallow", "info/attributes", "info/grafts", "git-crypt", "crypt"];

/** Writes the user's settings into a folder's `.git`, in place of whatever an agent has made of them. */
export async function writeGitDir(
  repository: Repository,
  folder: string,
  { more = [], isConfined = false }: { more?: Setting[]; isConfined?: boolean },
): Promise<void> {
  const gitDir = join(folder, ".git");
  const settings = (await userConfig(repository))[isConfined ? "confined" : "settings"];
  mkdirSync(join(gitDir, "refs"), { recursive: true });

  // Submodules that were initialised in the folder stay so.
  const path = join(gitDir, "config");
  const wanted = configText([...settings, ...more]);
  const present = readIfThere(path);
  const submodules = (present.match(/^\[submodule ".*\n(\t.*\n)*/gm) ?? []).filter(
    (text) => !wanted.includes(text),
  );
  // It may hold tokens.
  if (present !== wanted) writeFileSync(path, wanted + submodules.join(""), { mode: 0o600 });

  for (const name of COPIED) {
    const source = [repository.gitDir, repository.commonDir].map((dir) => join(dir, name)).find(existsSync);
    if (source) cpSync(source, join(gitDir, name), { recursive: true, dereference: true });
  }
}

/** What only a folder with files needs, and may then change as it likes. */
export function copyCheckoutState({ gitDir, commonDir }: Repository, folder: string): void {
  for (const [from, name] of [
    [commonDir, "info/exclude"],
    [commonDir, "rr-cache"],
    [gitDir, "info/sparse-checkout"],
  ] as const)
    if (existsSync(join(from, name)))
      cpSync(join(from, name), join(folder, ".git", name), { recursive: true });
}

/** Gives a folder the user's hooks. They are copied, since some installers refuse a `core.hooksPath`. */
export function copyHooks({ commonDir }: Repository, folder: string): void {
  const [source, target] = [join(commonDir, "hooks"), join(folder, ".git/hooks")];
  rmSync(target, { recursive: true, force: true });
  if (relinked(source, target, folder)) return;

  mkdirSync(target);
  for (const name of namesIn(source).filter((found) => !found.endsWith(".sample"))) {
    const [from, to] = [join(source, name), join(target, name)];
    if (existsSync(from) && !relinked(from, to, folder))
      cpSync(from, to, { recursive: true, dereference: true });
  }
}

/** The folder of hooks that the config names, if it is among the checkout's files. husky's is ignored by git. */
export async function hooksAmongFiles(repository: Repository): Promise<string | undefined> {
  const { settings, get } = await userConfig(repository);
  const path = settings.findLast(([key]) => key === "core.hookspath")?.[1] ?? get("core.hookspath");
  return path && !isAbsolute(path) && !/^(~|\.\.|\.git\/hooks)/.test(path) ? join(path, ".") : undefined;
}

/** The user's branches, tags and remote branches as they are now, for `writeRefs`. */
export function listRefs({ git }: Repository): Promise<string> {
  const format = "--format=%(objectname) %(refname) %(symref)";
  const kinds = ["heads", "tags", "remotes", "notes", "replace"].map((kind) => `refs/${kind}`);
  return git.run(["for-each-ref", format, ...kinds]);
}

export function writeRefs(folder: string, listed: string): void {
  let packed = "";
  for (const line of listed.split("\n")) {
    const [commit, name = "", symref] = line.split(" ");
    // Other tasks' work is not this one's business, and a branch `tx` would be in the way of its own.
    if (!name || /^refs\/heads\/tx(\/|$)/.test(name)) continue;
    if (symref) writeRef(folder, name, `ref: ${symref}`);
    else packed += `${commit} ${name}\n`;
  }
  writeFileSync(join(folder, ".git/packed-refs"), packed);
}

export function writeRef(folder: string, name: string, value: string): void {
  const path = join(folder, ".git", name);
  mkdirSync(dirname(path), { recursive: true });
  writeIfChanged(path, `${value}\n`);
}

/** A link to one of the project's own files becomes a link to the folder's. Returns whether it was one. */
function relinked(from: string, to: string, folder: string): boolean {
  if (!lstatSync(from, { throwIfNoEntry: false })?.isSymbolicLink()) return false;
  const link = readlinkSync(from);
  const destination = resolve(dirname(to), link);
  if (!isInside(destination, folder) || !existsSync(destination)) return false;
  symlinkSync(link, to);
  return true;
}
