import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { sha256 } from "../../core/text/hash.js";
import { oneLine, some } from "../../core/text/words.js";
import { backoff, SECOND } from "../../core/time.js";
import { carryOver } from "../../workers/folders/carry-over.js";
import { describeInstall, emptyFoldersIn, packagesIn } from "../../workers/folders/dependencies.js";
import { copyExtras } from "../../workers/folders/extras.js";
import type { Folder } from "../../workers/folders/folder.js";
import { digestLockFiles, guessSetup } from "../../workers/folders/lock-files.js";
import { processHolder } from "../../workers/folders/pool.js";
import {
  covering,
  type FileState,
  isUntracked,
  pathsOf,
  statusOf,
  untrackedIn,
} from "../../workers/git/status.js";
import type { Settings } from "../settings/options.js";
import { runScript, type Shell } from "../supervisor/script.js";
import type { Supervision } from "../supervisor/supervision.js";

/** Registries and networks fail now and then. */
const MAX_TRIES = 3;

export interface SetupPlan extends Pick<Settings, "setup" | "copy" | "teardown"> {
  /** The folders of packages that the user has installed, which can stand in for a set-up. */
  installed: readonly string[];
  /** What is in the folder changes a lock file, so the user's packages would be the wrong ones. */
  mustInstall?: boolean;
  warn(message: string, subject: string): void;
}

export function setupPlan(supervision: Supervision, { installed }: Pick<SetupPlan, "installed">): SetupPlan {
  return { ...supervision.settings, installed, warn: (...news) => supervision.warnOnce(...news) };
}

/**
 * Gives a folder the user's extra files and its dependencies. The set-up runs only if its command or a lock
 * file has changed since it last ran there. Returns how it failed, if it did.
 */
export async function setUp(folder: Folder, plan: SetupPlan, shell: Shell): Promise<string | undefined> {
  const { TX_PROJECT_DIR, TX_TASK_ID } = shell.env();
  const terms = { cwd: folder.source.prefix, env: { TX_PROJECT_DIR, TX_TASK_ID } };
  folder.mark({
    teardown: plan.teardown ? { command: plan.teardown, ...terms } : undefined,
    sandbox: folder.enclosure?.grant,
  });
  await copyExtras(folder, plan.copy ?? []);

  const command = plan.setup ?? guessSetup(folder.path, folder.cwd)?.command ?? "";
  const spare = plan.setup === "" ? [] : plan.installed;
  if (!command && spare.length === 0) return undefined;

  const fingerprint = await fingerprintOf(folder, command, spare, shell);
  const known = folder.note.installed;
  const isWhole = Object.keys(known?.digests ?? {}).every(
    (path) => !packagesIn(path) || existsSync(join(folder.path, path)),
  );
  // A guess that failed is not repeated for each task. The next swarm may have the program or the network.
  const untilRestart = `${fingerprint} ${processHolder()}`;
  if (known && [fingerprint, untilRestart].includes(known.fingerprint) && isWhole) return undefined;

  // What was there before is noted, so that a set-up that is cut short still has its files kept out of the work.
  const found = await statusOf(folder.git);
  const wasInstalled = covering(Object.keys(known?.digests ?? {}));
  const before = known?.before ?? pathsOf(found).filter((path) => !wasInstalled(path));
  folder.mark({ installed: { fingerprint: "", digests: {}, before } });

  const isGuess = plan.setup === undefined;
  const failure = command
    ? await install(shell, command, isGuess && !plan.mustInstall && spare.length > 0)
    : undefined;
  const isFatal = failure !== undefined && (!isGuess || plan.mustInstall === true);
  if (failure && !isFatal) {
    const instead =
      spare.length > 0 ? `your own ${some(spare)} is copied in instead` : "work goes on without it";
    plan.warn(
      `${failure.split("\n", 1)[0]}, so ${instead}; --setup gives another\n${failure.split("\n").slice(1).slice(-8).join("\n")}`.trimEnd(),
      "guess",
    );
  }
  if (!isFatal && spare.length > 0)
    await carryOver(folder, command && !failure ? await stillLacking(folder, spare) : spare);

  const outcome = isFatal ? "" : failure ? untilRestart : fingerprint;
  await noteInstall(folder, outcome, ({ path }) => !before.includes(path) || isPackages(path, found));
  return isFatal ? failure : undefined;
}

/** What the user should know of the set-up before it first runs. */
export function describeSetup(
  top: string,
  root: string,
  { setup, installed }: Pick<SetupPlan, "setup" | "installed">,
): string | undefined {
  if (setup !== undefined) return undefined;
  const guess = guessSetup(top, root);
  if (guess)
    return `set-up: \`${guess.command}\`, by ${guess.lockFiles.join(" and ")}; --setup gives another`;
  return installed.length > 0
    ? `set-up: there is no lock file, so each folder gets a copy of your ${some(installed)}`
    : undefined;
}

/** A set-up may be for something else, and rely on the packages that the user has. */
async function stillLacking(folder: Folder, packages: readonly string[]): Promise<string[]> {
  const has = new Set((await statusOf(folder.git)).filter(isUntracked).map(({ path }) => packagesIn(path)));
  return packages.filter((path) => !has.has(basename(path)));
}

/** Records what a set-up has made, and undoes what it did to tracked files such as a lock file. Neither is work. */
async function noteInstall(
  folder: Folder,
  fingerprint: string,
  isMade: (file: FileState) => boolean,
): Promise<void> {
  const found = await statusOf(folder.git);
  const made = found.filter(isMade);
  await folder.git.runOn(["checkout", "--quiet"], pathsOf(made.filter(({ state }) => /^ [MD]$/.test(state))));

  const paths = new Set(made.filter(isUntracked).map(({ path }) => wholeFolder(path)));
  const emptyFolders = emptyFoldersIn(folder.path, await untrackedIn(folder.git), covering(pathsOf(found)));
  folder.mark({
    installed: { ...(await describeInstall(folder.path, fingerprint, [...paths])), emptyFolders },
  });
}

async function install(shell: Shell, command: string, hasStandIn: boolean): Promise<string | undefined> {
  for (let tries = 1; ; tries++) {
    const { failure, exitCode, timedOut } = await runScript(shell, command);
    if (!failure) return undefined;
    const isLast = tries === (hasStandIn ? 2 : MAX_TRIES) || exitCode === 127 || timedOut;
    if (isLast) return `the setup command \`${oneLine(command, 200)}\` ${failure}`;
    await sleep(backoff(SECOND / 2, tries, 10 * SECOND), undefined, { signal: shell.signal });
  }
}

/** A command that names a variable of tx's makes something else for each value of that. */
async function fingerprintOf(
  folder: Folder,
  command: string,
  spare: readonly string[],
  shell: Shell,
): Promise<string> {
  const env = shell.env();
  const variables = (command.match(/\bTX_[A-Z_]+/g) ?? []).map((name) => env[name]);
  // Part of an install goes to the home folder, and a sandbox has its own.
  const where = folder.enclosure ? ["sandbox"] : [];
  const standIns = command ? [] : await describeInstall(folder.source.top, "", spare);
  return sha256(JSON.stringify([command, variables, standIns, await digestLockFiles(folder.git), ...where]));
}

/** Ignored packages that an agent had installed are the set-up's from now on. */
function isPackages(path: string, found: readonly FileState[]): boolean {
  return packagesIn(path) !== undefined && found.some((file) => file.path === path && file.state === "!!");
}

/** Where git does not ignore packages, it lists every file of them. */
function wholeFolder(path: string): string {
  return /^(.*?\/)??(node_modules|\.venv)\//.exec(path)?.[0] ?? path;
}
