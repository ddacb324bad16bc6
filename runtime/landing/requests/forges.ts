import { TxError } from "../../../core/errors.js";
import { type Forge, ForgeError } from "../../../workers/forge/forge.js";
import type { Supervision } from "../../supervisor/supervision.js";

const opened = new WeakMap<Supervision, { known: Map<string, Forge>; closing: AbortController }>();

/** The forge behind one of the project's remotes. A supervisor keeps it, for what it remembers of replies. */
export async function forgeOf(supervision: Supervision, remote: string): Promise<Forge> {
  const { known, closing } = opened.get(supervision) ?? { known: new Map(), closing: new AbortController() };
  opened.set(supervision, { known, closing });
  if (!known.has(remote)) {
    const { remoteUrlOf } = await import("../../../workers/forge/remote-url.js");
    const url = await remoteUrlOf(supervision.project.root, remote);
    if (!url)
      throw new TxError(
        "git_error",
        `this repository has no remote named ${remote}`,
        "`git remote -v` lists them",
      );
    known.set(remote, await (await import("../../../workers/forge/open.js")).openForge(url, closing.signal));
  }
  return known.get(remote) as Forge;
}

/** Ends the calls that are still going, so that a supervisor which is leaving does not wait for them. */
export function closeForges(supervision: Supervision): void {
  opened.get(supervision)?.closing.abort();
}

/** Refuses a token that cannot write. A forge that is only out of reach is waited for later. */
export async function requireForge(supervision: Supervision, remote: string): Promise<void> {
  await (await forgeOf(supervision, remote)).requireWriteAccess().catch((error: unknown) => {
    if (!(error instanceof ForgeError)) throw error;
    if (!error.isPassing)
      throw new TxError("git_error", error.message, "check the token and the repository's name");
    supervision.notice(`the token could not be tried: ${error.message}`, "warning");
  });
}
