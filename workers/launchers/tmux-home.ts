import { existsSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Family, ownerVariable } from "../processes/family.js";

const GRACE_MS = 2000;
/** In place of a run's id, in the mark on a supervisor's tmux server. */
export const SERVER_MARK = "tmux";

/** The private folder of a supervisor's tmux server. Not in the project, since a socket's path must be short. */
export function tmuxHome(supervisorId: string): string {
  const usual = tmpdir();
  return join(usual.length > 60 ? "/tmp" : usual, `tx-${supervisorId}`);
}

/** Ends a supervisor's tmux server, if it has one, and removes its socket. */
export async function removeTmuxServer(supervisorId: string): Promise<void> {
  const tag = `${ownerVariable(supervisorId)}=${SERVER_MARK}`;
  await new Family({ tag, outputs: [], leaders: [], isWatched: false }).end(GRACE_MS);
  if (existsSync(tmuxHome(supervisorId))) rmSync(tmuxHome(supervisorId), { recursive: true, force: true });
}
