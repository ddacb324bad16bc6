import type { Forge } from "./forge.js";

/** The forge of a remote. Nothing is asked of it yet. Once the signal fires, its calls throw the signal's reason. */
export async function openForge(remoteUrl: string, signal?: AbortSignal): Promise<Forge> {
  const { connect } = await import("./github/connect.js");
  const { GitHub } = await import("./github/github.js");
  return new GitHub(await connect(remoteUrl, { signal }));
}
