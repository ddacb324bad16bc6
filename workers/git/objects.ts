import { createHash } from "node:crypto";
import {
  constants,
  copyFileSync,
  createReadStream,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { copyFile } from "node:fs/promises";
import { basename, dirname, join, relative, resolve } from "node:path";
import { setImmediate as breathe } from "node:timers/promises";
import { systemCode } from "../../core/errors.js";
import { filesIn, foldersIn } from "../../transcripts/files.js";
import { namesIn, readIfThere, removeAll } from "./files.js";

// Objects are shared by hard links. With alternates, git keeps no copy of what it can borrow, and the
// user's `gc` could destroy a task's commits.

/** The files whose names say what they hold. */
const OBJECT_FILE = /^([0-9a-f]{38,64}|\w+-[0-9a-f]+\.(pack|idx|rev|promisor|mtimes))$/;

/** Gives one `.git` the objects of another. With `only`, it loses any others. */
export async function linkObjects(from: string, to: string, only = false): Promise<void> {
  const [source, target] = [join(from, "objects"), join(to, "objects")];
  mkdirSync(join(target, "info"), { recursive: true });

  const borrowed = readIfThere(join(source, "info/alternates")).split("\n").filter(Boolean);
  if (only)
    for (const name of namesIn(join(target, "info"))) rmSync(join(target, "info", name), { recursive: true });
  if (borrowed.length > 0)
    writeFileSync(
      join(target, "info/alternates"),
      borrowed.map((path) => `${resolve(source, path)}\n`).join(""),
    );

  // Packs sort last, so an object that a `gc` moves meanwhile is found in one place or the other.
  const folders = new Set([...namesIn(source), ...(only ? namesIn(target) : [])]);
  for (const [index, name] of [...folders].sort().entries()) {
    if (/^([0-9a-f]{2}|pack)$/.test(name)) linkFolder(join(source, name), join(target, name), only);
    if (index % 64 === 63) await breathe();
  }
  linkLargeFiles(from, to);
}

/** The same for the content that Git LFS keeps, which a fetch does not bring. */
export function linkLargeFiles(from: string, to: string): void {
  const [source, target] = [join(from, "lfs/objects"), join(to, "lfs/objects")];
  for (const outer of namesIn(source))
    for (const inner of namesIn(join(source, outer)))
      linkFolder(join(source, outer, inner), join(target, outer, inner), false);
}

/**
 * In a sandbox a hard link would be a way to write the user's file. There a `.git` borrows its objects from a
 * store, which holds the links and can only be read. Any that it has from before go to the store.
 */
export async function borrowObjects(gitDir: string, store: string): Promise<void> {
  if (!existsSync(store)) {
    await linkObjects(gitDir, `${store}.new`);
    for (const name of ["objects", "lfs"]) await removeAll(join(gitDir, name));
    renameSync(`${store}.new`, store);
  }
  for (const name of ["info", "pack"]) mkdirSync(join(gitDir, "objects", name), { recursive: true });
  writeFileSync(join(gitDir, "objects/info/alternates"), `${store}/objects\n`);
}

/** Undoes that, for a folder that is used without a sandbox again. */
export async function returnObjects(gitDir: string, store: string): Promise<void> {
  if (!existsSync(store)) return;
  await linkObjects(store, gitDir);
  await removeAll(store);
  if (readIfThere(join(gitDir, "objects/info/alternates")).startsWith(store))
    rmSync(join(gitDir, "objects/info/alternates"));
}

/** Brings LFS content out of a sandbox: as copies, and only what is what its name says. */
export async function copyLargeFiles(from: string, to: string): Promise<void> {
  const source = join(from, "lfs/objects");
  if (!lstatSync(source, { throwIfNoEntry: false })?.isDirectory()) return;
  for (const file of foldersIn(source).flatMap(foldersIn).flatMap(filesIn)) {
    const path = join(to, "lfs/objects", relative(source, file));
    if (existsSync(path)) continue;
    const draft = `${path}.${process.pid}.tmp`;
    mkdirSync(dirname(path), { recursive: true });
    await copyFile(file, draft, constants.COPYFILE_FICLONE);

    const hash = createHash("sha256");
    for await (const chunk of createReadStream(draft)) hash.update(chunk);
    if (hash.digest("hex") === basename(path)) renameSync(draft, path);
    else rmSync(draft);
  }
}

function linkFolder(source: string, target: string, only: boolean): void {
  const present = new Set(namesIn(target));
  const wanted = namesIn(source).filter((name) => OBJECT_FILE.test(name));
  if (present.size === 0 && wanted.length > 0) mkdirSync(target, { recursive: true });

  for (const name of wanted) if (!present.delete(name)) linkOrCopy(join(source, name), join(target, name));
  if (only) for (const name of present) rmSync(join(target, name), { recursive: true, force: true });
}

export function linkOrCopy(file: string, path: string): void {
  try {
    linkSync(file, path);
  } catch (error) {
    if (["ENOENT", "EEXIST"].includes(systemCode(error) ?? "")) return;
    copyFileSync(file, `${path}.tmp`, constants.COPYFILE_FICLONE);
    renameSync(`${path}.tmp`, path);
  }
}
