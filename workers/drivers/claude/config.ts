import { mkdirSync, rmSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { systemCode } from "../../../core/errors.js";
import { replaceFile } from "../../../core/project/user-file.js";
import type { Fields } from "../../../core/text/json.js";
import { fields, list } from "../../../transcripts/fields.js";
import type { Environment } from "../../environment.js";
import type { Folder } from "../../folders/folder.js";
import { readRecord } from "../../git/files.js";
import { type Entry, entriesAround, isOfProject, type Trust, trustFrom } from "../trust.js";

const TRUSTED = "hasTrustDialogAccepted";
/** A person's answers to dialogs. One that is given in any task's folder holds for the others. */
const ANSWERS = [TRUSTED, "hasClaudeMdExternalIncludesApproved", "hasClaudeMdExternalIncludesWarningShown"];
/** These come from the project alone, so that nothing that one task adds reaches the next. */
const SETTINGS = [
  "allowedTools",
  "mcpServers",
  "disabledMcpServers",
  "enabledMcpjsonServers",
  "disabledMcpjsonServers",
];
/** Lists the answers in an entry that are only copies. They go when the answer that they came from does. */
const COPIED = "copiedByTx";

/** claude holds its lock for milliseconds, so one this old was left by a process that died. */
const STALE_LOCK_MS = 10_000;

export function claudeConfigFile(folder: Pick<Folder, "cwd">, env: Environment): string {
  return resolve(folder.cwd, env.CLAUDE_CONFIG_DIR || (env.HOME ?? homedir()), ".claude.json");
}

/**
 * Makes a folder's entry in claude's config agree with the project's, since claude has no flag for trust.
 * Without trust, a headless claude ignores the project's permissions. Writes only if something differs.
 */
export async function updateClaudeConfig(folder: Folder, file: string): Promise<void> {
  if (!updated(folder, file)) return;

  const lock = `${file}.lock`;
  while (!tryLock(lock)) await sleep(20, undefined, { signal: folder.source.git.options.signal });
  try {
    const config = updated(folder, file);
    if (config) replaceFile(file, JSON.stringify(config, null, 2));
  } finally {
    rmSync(lock, { recursive: true, force: true });
  }
}

export function claudeTrust(folder: Folder, file: string): Trust {
  const entries = entriesAround(folder, readRecord<Fields>(file)?.projects);
  return trustFrom(entries.filter((entry) => holdsAnswer(entry, TRUSTED)));
}

/** The config as it should be, or nothing if it is so already, or is missing or unreadable. */
function updated(folder: Folder, file: string): Fields | undefined {
  const config = readRecord<Fields>(file);
  const entries = entriesAround(folder, config?.projects);

  const changed = [...new Set(entries.map(({ path }) => path))].flatMap((path) => {
    const same = entries.filter((entry) => entry.path === path);
    const own = same.find(({ from }) => from === "own")?.value ?? {};
    const wanted = withSettings(withAnswers(own, same), same);
    return isDeepStrictEqual(own, wanted) ? [] : [[path, wanted]];
  });
  if (changed.length === 0) return undefined;
  return { ...config, projects: { ...fields(config?.projects), ...Object.fromEntries(changed) } };
}

function withAnswers(own: Fields, entries: readonly Entry[]): Fields {
  const { [COPIED]: copiedBefore, ...wanted } = own;
  const copied = ANSWERS.filter((key) => {
    const holders = entries.filter((entry) => holdsAnswer(entry, key));
    return holders.length > 0 && !holders.some(({ from }) => from === "own");
  });

  for (const key of ANSWERS)
    if (copied.includes(key) || list(copiedBefore).includes(key)) wanted[key] = copied.includes(key);
  return copied.length > 0 ? { ...wanted, [COPIED]: copied } : wanted;
}

function withSettings(own: Fields, entries: readonly Entry[]): Fields {
  const wanted = { ...own };
  for (const key of SETTINGS) {
    const given = entries.find((entry) => isOfProject(entry) && isFilled(entry.value[key]));
    if (given) wanted[key] = given.value[key];
    else if (isFilled(own[key])) wanted[key] = Array.isArray(own[key]) ? [] : {};
  }
  return wanted;
}

function holdsAnswer({ value }: Entry, key: string): boolean {
  return value[key] === true && !list(value[COPIED]).includes(key);
}

function isFilled(value: unknown): boolean {
  return Object.keys(value ?? {}).length > 0;
}

/** claude's own lock on its config is a directory beside it. */
function tryLock(lock: string): boolean {
  try {
    mkdirSync(lock);
    return true;
  } catch (error) {
    if (systemCode(error) !== "EEXIST") throw error;
    const madeAt = statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Math.abs(Date.now() - madeAt) > STALE_LOCK_MS) rmSync(lock, { recursive: true, force: true });
    return false;
  }
}
