import { Git } from "../../workers/git/git.js";

/** `engines` in package.json and the README give the same. */
export const OLDEST = {
  // Before it, `writeFileSync` ignores `flush`.
  Node: "20.10",
  // For `add --sparse`. Before 2.32 it also ignores GIT_CONFIG_GLOBAL, which keeps agents out of the user's config.
  git: "2.34",
};

/** Says which of Node and git are too old for tx. A git that is missing is not. */
export async function outdatedPrograms(cwd: string): Promise<string[]> {
  const found = { Node: process.versions.node, git: await new Git({ cwd }).ask(["version"]) };

  return (["Node", "git"] as const).flatMap((name) => {
    const [version] = /\d+(\.\d+)+/.exec(found[name] ?? "") ?? [];
    const isOlder = version && version.localeCompare(OLDEST[name], "en", { numeric: true }) < 0;
    return isOlder ? `${name} is ${version}, and tx needs ${OLDEST[name]} or later` : [];
  });
}
