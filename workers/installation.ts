import { existsSync, mkdirSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { sha256 } from "../core/text/hash.js";
import { shellWord } from "../core/text/words.js";
import { findProgram } from "./find-program.js";

/** This package's built files, wherever the code that asks has been bundled to. */
export function installedFolder(name: "cli" | "dashboard" | "parsers"): string {
  const here = import.meta.url;
  let folder = dirname(here.startsWith("file:") ? fileURLToPath(here) : here);
  while (!existsSync(join(folder, "package.json")) && folder !== dirname(folder)) folder = dirname(folder);
  return join(folder, "dist", name);
}

export function installedFile(
  name:
    | "tx.cjs"
    | "lifeline.cjs"
    | "inside.cjs"
    | "model-thread.mjs"
    | "hook-thread.cjs"
    | "document-reader.cjs"
    | `driver-${string}.cjs`,
): string {
  return join(installedFolder("cli"), name);
}

/** How to run this tx from a file that may be committed: plain `tx`, if the PATH has this one for good. */
export function ownCommand(cwd: string): [string, ...string[]] {
  const cli = installedFile("tx.cjs");
  const onPath = findProgram("tx", cwd);
  const isGlobal =
    onPath && !onPath.includes("/node_modules/.bin/") && realpathSync(onPath) === realpathSync(cli);
  return isGlobal ? ["tx"] : [process.execPath, cli];
}

/** Makes a folder for the PATH whose `tx` is this very tx, on this very Node. Returns it. */
export function installShim(parent: string): string {
  const script = `#!/bin/sh\nexec ${shellWord(process.execPath)} ${shellWord(installedFile("tx.cjs"))} "$@"\n`;
  const folder = join(parent, sha256(script).slice(0, 12));
  const path = join(folder, "tx");

  if (!existsSync(path)) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(`${path}.${process.pid}`, script, { mode: 0o755 });
    renameSync(`${path}.${process.pid}`, path);
  }
  return folder;
}
