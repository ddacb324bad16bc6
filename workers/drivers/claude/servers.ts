import { dirname, join } from "node:path";
import { replaceFile } from "../../../core/project/user-file.js";
import type { Fields } from "../../../core/text/json.js";
import { list } from "../../../transcripts/fields.js";
import type { Folder } from "../../folders/folder.js";
import { readRecord, stampOf } from "../../git/files.js";

// claude asks whether to use each server of `.mcp.json`, and writes the answer in the folder, which is cleared
// for the next task. So answers are also kept in the folders' home.

/** Where claude keeps what a person allows in its dialogs. */
export const LOCAL_SETTINGS = ".claude/settings.local.json";
const LISTS = ["enabledMcpjsonServers", "disabledMcpjsonServers"];
const ENABLE_ALL = "enableAllProjectMcpServers";

/** The answers given in other folders, as settings. Those in the folder's own settings prevail. */
export function serverAnswers(folder: Folder): Fields {
  return without(readRecord<Fields>(answersFile(folder)) ?? {}, localSettings(folder));
}

/**
 * Makes a function to call while claude starts. It keeps what a person has answered in this folder, and
 * returns whether one has answered in another.
 */
export function watchServerAnswers(folder: Folder): () => boolean {
  const file = answersFile(folder);
  let seen = { local: localSettings(folder), stamp: stampOf(file) };

  return () => {
    const local = localSettings(folder);
    const given = without(local, seen.local);
    if (Object.keys(given).length === 0) return stampOf(file) !== seen.stamp;

    const earlier = without(readRecord<Fields>(file) ?? {}, given);
    const lists = LISTS.map((key) => [key, [...list(earlier[key]), ...list(given[key])]]);
    replaceFile(file, JSON.stringify({ ...earlier, ...given, ...Object.fromEntries(lists) }));
    seen = { local, stamp: stampOf(file) };
    return false;
  };
}

/** The answers in some settings, less those on which other settings have decided. */
function without(settings: Fields, decided: Fields): Fields {
  const known = LISTS.flatMap((key) => list(decided[key]));
  const lists = LISTS.flatMap((key) => {
    const names = list(settings[key]).filter((name) => !known.includes(name));
    return names.length > 0 ? [[key, names]] : [];
  });
  const enablesAll = settings[ENABLE_ALL] === true && !(ENABLE_ALL in decided);
  return { ...Object.fromEntries(lists), ...(enablesAll && { [ENABLE_ALL]: true }) };
}

function localSettings({ path, cwd }: Folder): Fields {
  const [top, inner] = [path, cwd].map((place) => readRecord<Fields>(join(place, LOCAL_SETTINGS)));
  const lists = LISTS.map((key) => [key, [...new Set([...list(top?.[key]), ...list(inner?.[key])])]]);
  return { ...top, ...inner, ...Object.fromEntries(lists) };
}

function answersFile({ path }: Folder): string {
  return join(dirname(path), "claude-servers.json");
}
