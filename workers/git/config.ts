import { homedir } from "node:os";
import { isAbsolute, join, relative, resolve } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import { stampOf } from "./files.js";
import type { Repository } from "./repository.js";

/** A key in lower case, but for its middle part. One that was written with no value has none. */
export type Setting = readonly [key: string, value?: string];

/** What describes the user's repository itself, or would lead back into it. */
const NOT_COPIED =
  /^(include\.|includeif\.|extensions\.(?!objectformat|partialclone)|branch\.|lfs\.storage$|maintenance\.|remote\..+\.pushurl$|url\..+\.pushinsteadof$|core\.(bare|worktree|repositoryformatversion|logallrefupdates|splitindex)$)/;

/** What a sandbox is told of all that the user has set. The rest may hold a token, or say where one is. */
const HARMLESS =
  /^(user\.(name|email)$|(author|committer|core|commit|merge|diff|filter|hooks?|i18n|alias|apply|index|status|pull|rebase|trailer|feature|extensions|submodule|lfs)\.|remote\..+\.(url|fetch|promisor|partialclonefilter)$)/;

/** Every push goes to this address, which git cannot reach and names in its refusal. */
const NO_PUSH = "do-not-push-tx-lands-your-work://";

const OWN: readonly Setting[] = [
  ["core.repositoryformatversion", "1"],
  ["core.logallrefupdates", "true"],
  ["core.splitindex", "false"],
  ["core.fsmonitor", "false"],
  ["gc.auto", "0"],
  ["maintenance.auto", "false"],
  [`url.${NO_PUSH}.pushinsteadof`, ""],
];

export interface UserConfig {
  /** What a repository elsewhere must be given, to behave as the user's does. */
  settings: Setting[];
  /** The same for one in a sandbox, which cannot see the global config. It has no key, and so signs nothing. */
  confined: Setting[];
  /** The value in force. */
  get(key: string): string | undefined;
  isOn(key: string): boolean;
}

const known = new Map<string, { stamp: string; config: Promise<UserConfig> }>();

/** It is read again when one of the usual files has changed. */
export function userConfig(repository: Repository): Promise<UserConfig> {
  const { gitDir, commonDir } = repository;
  const files = [join(commonDir, "config"), join(gitDir, "config.worktree"), ...globalConfigFiles()];
  const stamp = files.map(stampOf).join();
  const last = known.get(gitDir);
  if (last?.stamp === stamp) return last.config;

  const config = readConfig(repository);
  known.set(gitDir, { stamp, config });
  config.catch(() => known.delete(gitDir));
  return config;
}

export function globalConfigFiles({ GIT_CONFIG_GLOBAL, XDG_CONFIG_HOME } = process.env): string[] {
  if (GIT_CONFIG_GLOBAL) return [GIT_CONFIG_GLOBAL];
  return [join(XDG_CONFIG_HOME || join(homedir(), ".config"), "git/config"), join(homedir(), ".gitconfig")];
}

export function configText(settings: readonly Setting[]): string {
  const quote = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  const entries = settings.map(([key, value]) => {
    const [, section, middle, name] = /^([^.]+)\.(?:(.*)\.)?([^.]+)$/s.exec(key) ?? [];
    const heading = middle === undefined ? section : `${section} ${quote(middle)}`;
    return `[${heading}]\n\t${name}${value === undefined ? "" : ` = ${quote(value)}`}\n`;
  });
  return entries.join("");
}

/** Comparing with what holds outside any repository also finds what `includeIf` gives to this one alone. */
async function readConfig(repository: Repository): Promise<UserConfig> {
  // It is shared, so it must not end with the run that happened to ask first.
  const git = repository.git.with({ signal: undefined });
  const read = async (env = {}): Promise<Setting[]> =>
    (await git.with({ env }).list(["config", "--list", "-z"])).map(
      (entry) => entry.split(/\n(.*)/s, 2) as [string, string?],
    );
  const [inside, outside] = await Promise.all([read(), read({ GIT_DIR: "/dev/null" })]);

  const valuesOf = (settings: Setting[], key: string): string =>
    JSON.stringify(settings.filter(([found]) => found === key));
  // tx's own options come last in both lists, and so count for nothing.
  const own = inside.filter(
    ([key]) => !NOT_COPIED.test(key) && valuesOf(inside, key) !== valuesOf(outside, key),
  );
  const get = (key: string): string | undefined => {
    const last = inside.findLast(([found]) => found === key);
    return last && (last[1] ?? "true");
  };
  // A `pushInsteadOf` in the user's global config is a longer match than tx's, but gives way to a `pushurl`.
  const remotes = new Set(inside.flatMap(([key]) => /^remote\..+\.(?=url$)/.exec(key) ?? []));
  const noPushes = [...remotes].map((remote): Setting => [`${remote}pushurl`, NO_PUSH]);
  const harmless = inside
    .filter(([key]) => HARMLESS.test(key) && !NOT_COPIED.test(key) && !/:\/\/[^/]*@/.test(key))
    .map(([key, value]) => relocated([key, value?.replace(/(?<=:\/\/)[^/\s]*@/g, "")], repository));
  return {
    confined: [...harmless, ...OWN, ...noPushes, ["commit.gpgsign", "false"]],
    settings: [...own.map((setting) => relocated(setting, repository)), ...OWN, ...noPushes],
    get,
    isOn: (key) => /^(true|yes|on|1)$/i.test(get(key) ?? ""),
  };
}

function relocated([key, value]: Setting, { top, commonDir }: Repository): Setting {
  if (/^remote\..+\.url$/.test(key) && value?.startsWith(".")) return [key, resolve(top, value)];
  if (key !== "core.hookspath" || !value || !isAbsolute(value)) return [key, value];
  // An installer of hooks would write into the user's.
  if (value === join(commonDir, "hooks")) return [key, ".git/hooks"];
  return [key, isInside(value, top) ? relative(top, value) : value];
}
