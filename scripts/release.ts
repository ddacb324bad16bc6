import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
/** The commit of the last release. */
export const RELEASE = "62cfa0f";

/** A shallow clone or a tarball has not. */
export function hasRelease(): boolean {
  return spawnSync("git", ["cat-file", "-e", RELEASE], { cwd: ROOT }).status === 0;
}

/** Builds the last release from this repository's history in a new folder, and returns its CLI. */
export function buildRelease(folder: string): string {
  mkdirSync(folder);
  execFileSync("sh", ["-c", `git archive ${RELEASE} | tar -x -C "$1"`, "sh", folder], { cwd: ROOT });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  execFileSync(process.execPath, ["scripts/build.js"], { cwd: folder, stdio: "ignore" });
  return join(folder, "dist/cli/tx.cjs");
}
