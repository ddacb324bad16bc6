import { existsSync } from "node:fs";
import { delimiter } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import type { Environment } from "../environment.js";

/** These are meant to lead where they do, or lead nothing anywhere. */
const LEFT_ALONE =
  /^(TX_\w+|HOME|PWD|OLDPWD|TMPDIR|_|XDG_\w+|DIRENV_\w+|GIT_CONFIG_\w+|npm_(package_json|execpath|lifecycle_script))$/;

/**
 * An active virtualenv, direnv or `npm run` leaves variables that lead into the user's checkout, where the
 * code is the unchanged one. This turns each to the same place in a folder, if the folder has it. It also
 * returns the names of those that it could not.
 */
export function redirect(
  env: Environment,
  checkout: string,
  folder: string,
): { env: Environment; left: string[] } {
  const left = new Set<string>();
  const entries = Object.entries(env).map(([name, value]) => {
    if (!value?.includes(checkout) || LEFT_ALONE.test(name)) return [name, value];

    const parts = value.split(delimiter).map((part) => {
      if (isInside(part, folder) || part.includes("/.tx/")) return part;
      const moved = folder + part.slice(checkout.length);
      if (isInside(part, checkout) && (existsSync(moved) || !existsSync(part))) return moved;
      if (isInside(part, checkout) || part.includes(`${checkout}/`)) left.add(name);
      return part;
    });
    return [name, parts.join(delimiter)];
  });
  return { env: Object.fromEntries(entries), left: [...left] };
}
