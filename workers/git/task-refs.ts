import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { userConfig } from "./config.js";
import { looseRef, readIfThere } from "./files.js";
import { objectFile } from "./loose.js";
import type { Repository } from "./repository.js";

// Most tasks' branches are made once and deleted a moment later. Where that comes to one file appearing or
// going, which is atomic, no git is started for it.

/** With any of these, git does more than write the file. */
const SPECIAL = ["core.hookspath", "core.sharedrepository", "core.fsync"];

export async function setTaskRef(repository: Repository, ref: string, commit: string): Promise<void> {
  const { commonDir, git } = repository;
  rmSync(join(commonDir, `${ref}.lock`), { force: true });
  const isPlain = (await isOneFile(repository, ref)) && existsSync(objectFile(commonDir, commit));
  if (!(isPlain && create(commonDir, ref, commit))) await git.run(["update-ref", ref, commit]);
}

export async function deleteTaskRef(repository: Repository, ref: string): Promise<void> {
  const { commonDir, git } = repository;
  if ((await isOneFile(repository, ref)) && looseRef(commonDir, ref)) {
    rmSync(join(commonDir, ref), { force: true });
    // A `gc` may have begun to pack it meanwhile.
    if (!mayBePacked(commonDir, ref)) return;
  }
  await git.run(["update-ref", "-d", ref]);
}

/** A power cut can leave a new one with no content. Its work is still in its folder. Returns whether it was so. */
export function dropBlankTaskRef(commonDir: string, ref: string): boolean {
  const path = join(commonDir, ref);
  const isBlank = /^refs\/(heads\/)?tx\//.test(ref) && existsSync(path) && !readFileSync(path).some(Boolean);
  if (isBlank) rmSync(path, { force: true });
  return isBlank;
}

async function isOneFile(repository: Repository, ref: string): Promise<boolean> {
  const { commonDir } = repository;
  const { get } = await userConfig(repository);
  const others = ["reftable", "hooks/reference-transaction", `logs/${ref}`];
  return (
    SPECIAL.every((key) => get(key) === undefined) &&
    !others.some((name) => existsSync(join(commonDir, name))) &&
    !mayBePacked(commonDir, ref)
  );
}

/** It, or one whose name could be in its way. The lock is looked for first, since it goes last. */
function mayBePacked(commonDir: string, ref: string): boolean {
  const packed = join(commonDir, "packed-refs");
  return existsSync(`${packed}.lock`) || readIfThere(packed).includes(` ${dirname(ref)}`);
}

/** Returns false if it is there already, or anything else is amiss. */
function create(commonDir: string, ref: string, commit: string): boolean {
  const [path, draft] = [join(commonDir, ref), join(commonDir, `tx/${commit}.new`)];
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, `${commit}\n`, { flag: "wx" });
    linkSync(draft, path);
    return true;
  } catch {
    return false;
  } finally {
    rmSync(draft, { force: true });
  }
}
