import {
  constants,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { AgentHome } from "../drivers/driver.js";
import type { Environment } from "../environment.js";
import { keptFor, type Mount, readable, writable } from "./enclosure.js";

/**
 * Gives an agent, in place of a directory of the user's, one that is the task's own. The user's settings are in
 * it read-only, since they run later with no sandbox. `env` names it for an agent that can be told where it is.
 */
export function lendHome(
  home: AgentHome,
  { folder, cwd, env }: { folder: string; cwd: string; env: Environment },
): { mounts: Mount[]; env: Environment } {
  const usual = join(homedir(), home.path);
  const users = resolve(cwd, home.source || (home.variable && env[home.variable]) || usual);
  const own = join(keptFor(folder, "state"), home.path.replace(/^\./, "").replaceAll("/", "-"));
  const place = home.variable ? own : usual;
  mkdirSync(own, { recursive: true, mode: 0o700 });
  home.seed?.(own, cwd);
  for (const name of home.copied ?? []) {
    // The agent may have left a link there.
    rmSync(join(own, name), { recursive: true, force: true });
    if (existsSync(join(users, name)))
      copyFileSync(join(users, name), join(own, name), constants.COPYFILE_EXCL);
  }

  const lend = (names: readonly string[] = [], as: typeof readable): Mount[] =>
    names.flatMap((name) => {
      const source = join(users, name);
      if (!existsSync(source)) return [];
      makeMountPoint(join(own, name), statSync(source).isDirectory());
      // Settings may name their neighbours by the path that those have outside.
      return [as(join(place, name), source), ...(as === readable && home.variable ? [readable(source)] : [])];
    });
  return {
    // A login is the very file, since a copy whose token is refreshed would log the user out.
    mounts: [writable(place, own), ...lend(home.settings, readable), ...lend(home.login, writable)],
    env: home.variable ? { [home.variable]: own } : {},
  };
}

/** The agent may have left a link there. */
function makeMountPoint(path: string, isDirectory: boolean): void {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (isDirectory ? found?.isDirectory() : found?.isFile()) return;
  rmSync(path, { recursive: true, force: true });
  if (isDirectory) mkdirSync(path);
  else writeFileSync(path, "", { flag: "wx" });
}
