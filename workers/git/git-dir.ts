import {
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import { configText, type Setting, userConfig } from "./config.js";
import { namesIn, readIfThere, removeAll } from "./files.js";
import type { Repository } from "./repository.js";

// Makes a `.git` that behaves as the user's does, and shares nothing with it that can be changed.
// It is written file by file: a clone's `origin` would be the user's repository.

/** `git-crypt` and `crypt` hold the keys of filters. */
const COPIED = ["shallow", "info/attributes", "info/grafts", "git-crypt", "crypt"];

/** Every task needs these again, and to remove a folder costs far more than to empty it. */
const SKELETON = /^(hooks|info|logs|(logs\/)?refs(\/heads(\/tx)?)?)$/;

/** Removes one of the names in a `.git`, but may leave empty folders. */
export async function clearOut(gitDir: string, name: string): Promise<void> {
  const path = join(gitDir, name);
  const stats = SKELETON.test(name) ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
  if (!stats?.isDirectory() || (stats.mode & 0o700) !== 0o700) return removeAll(path);
  for (const inner of namesIn(path)) await clearOut(gitDir, `${name}/${inner}`);
}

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
  const info = join(folder, ".git/info");
  for (const file of [join(commonDir, "info/exclude"), join(gitDir, "info/sparse-checkout")].filter(
    existsSync,
  )) {
    mkdirSync(info, { recursive: true });
    // By content, since a link would lead back to the user's own.
    writeFileSync(join(info, basename(file)), readFileSync(file));
  }
  const resolutions = join(commonDir, "rr-cache");
  if (existsSync(resolutions)) cpSync(resolutions, join(folder, ".git/rr-cache"), { recursive: true });
}

/** Gives a folder the user's hooks. They are copied, since some installers refuse a `core.hooksPath`. */
export async function copyHooks({ commonDir }: Repository, folder: string): Promise<void> {
  const [source, target] = [join(commonDir, "hooks"), join(folder, ".git/hooks")];
  await clearOut(dirname(target), "hooks");
  if (relinked(source, target, folder)) return;

  mkdirSync(target, { recursive: true });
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

/** A link to one of the project's own files becomes a link to the folder's. Returns whether it was one. */
function relinked(from: string, to: string, folder: string): boolean {
  if (!lstatSync(from, { throwIfNoEntry: false })?.isSymbolicLink()) return false;
  const link = readlinkSync(from);
  const destination = resolve(dirname(to), link);
  if (!isInside(destination, folder) || !existsSync(destination)) return false;
  rmSync(to, { recursive: true, force: true });
  symlinkSync(link, to);
  return true;
}
