import { existsSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { newId } from "../../core/ids.js";
import { oneLine } from "../../core/text/words.js";
import { MINUTE, SECOND } from "../../core/time.js";
import { inheritedEnvironment } from "../../workers/environment.js";
import { type Folder, folderNote, lastEnclosure } from "../../workers/folders/folder.js";
import {
  forget,
  type Holding,
  idleIn,
  type Purpose,
  passOn,
  processHolder,
} from "../../workers/folders/pool.js";
import { removeAll } from "../../workers/git/files.js";
import { Children } from "../../workers/processes/children.js";
import { keptFor } from "../../workers/sandbox/enclosure.js";
import { takeSlot } from "../../workers/slots.js";
import { runScript } from "../supervisor/script.js";

const TEARDOWN = { timeoutMs: 5 * MINUTE, graceMs: 5 * SECOND };

export type Warn = (message: string) => void;

/** Leaves a folder, with its dependencies alone, for the next task or check. Past `most` idle ones, it is removed. */
export async function releaseFolder(folder: Folder, most: number, warn: Warn): Promise<void> {
  const { path, holding } = folder;
  const purpose = basename(path).split("-")[0] as Purpose;
  const isWanted = folder.isReusable && idleIn(dirname(path), purpose).length < most;
  const isClear =
    isWanted &&
    (await folder.clear().then(
      () => true,
      () => false,
    ));
  if (isClear) passOn(holding);
  else await removeFolder(holding, warn);
}

/** Runs a folder's teardown and deletes it, whatever it holds. Returns false if another process took it first. */
export async function removeFolder(given: Holding, warn: Warn): Promise<boolean> {
  const holding = passOn(given, processHolder("removing"));
  if (!holding) return false;

  const failure = await tearDown(holding.path);
  if (failure) warn(failure);
  await removeAll(holding.path);
  await removeAll(keptFor(holding.path));
  forget(holding);
  return true;
}

async function tearDown(path: string): Promise<string | undefined> {
  const { command, cwd = "", env } = folderNote(path).teardown ?? {};
  if (!command || !existsSync(join(path, cwd))) return undefined;

  const owner = newId("sup");
  const [children, slot] = [new Children(owner, TEARDOWN), await takeSlot()];
  const scratch = mkdtempSync(join(tmpdir(), "tx-teardown-"));
  try {
    const shell = {
      ...TEARDOWN,
      children,
      owner,
      cwd: join(path, cwd),
      enclosure: lastEnclosure(path),
      log: join(scratch, "log"),
    };
    const { failure } = await runScript(
      { ...shell, env: () => ({ ...inheritedEnvironment(), ...slot.env, ...env }) },
      command,
    );
    return failure && `the teardown \`${oneLine(command, 80)}\` in ${path} ${failure}`;
  } finally {
    slot.release();
    await Promise.all([children.close(), removeAll(scratch)]);
  }
}
