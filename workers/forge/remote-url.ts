import { Git } from "../git/git.js";

/** A remote's URL as it is written, and not where `insteadOf` leads it. */
export function remoteUrlOf(cwd: string, remote: string, signal?: AbortSignal): Promise<string | undefined> {
  return new Git({ cwd, signal }).ask(["config", "--get", `remote.${remote}.url`]);
}
