import { existsSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { isInside, upwards } from "../../core/project/checkout.js";
import { sha256 } from "../../core/text/hash.js";
import { shellWord } from "../../core/text/words.js";
import { readIfThere } from "../git/files.js";
import type { Git } from "../git/git.js";

/** `npm ci` refuses a lock file that lags behind `package.json`, which `npm install` lets people commit unawares. */
const NPM = "npm ci || npm install --no-save";

/** For each language, its lock files and the command that installs exactly what each says. The first found wins. */
const INSTALLERS: ReadonlyArray<Record<string, string>> = [
  {
    "pnpm-lock.yaml": "pnpm install --frozen-lockfile",
    "bun.lock": "bun install --frozen-lockfile",
    "bun.lockb": "bun install --frozen-lockfile",
    "yarn.lock": "yarn install --frozen-lockfile",
    "package-lock.json": NPM,
    "npm-shrinkwrap.json": NPM,
    "deno.lock": "deno install --frozen",
  },
  {
    "uv.lock": "uv sync --frozen",
    "poetry.lock": "poetry install --no-interaction",
    "pdm.lock": "pdm sync",
    "Pipfile.lock": "pipenv sync --dev",
  },
  { "Gemfile.lock": "bundle install" },
  { "composer.lock": "composer install --no-interaction" },
  { "mix.lock": "mix deps.get" },
  { "pubspec.lock": "dart pub get" },
];

/** The rest need no set-up by themselves, but one that the user gives is likely to read them. */
const LOCK_FILES = [
  ...INSTALLERS.flatMap(Object.keys),
  "requirements.txt",
  "requirements-dev.txt",
  "go.sum",
  "Cargo.lock",
  "Podfile.lock",
];

/** Where each kind of lock file installs from, unless it says otherwise. */
const REGISTRIES: ReadonlyArray<[lockFile: RegExp, ...hosts: string[]]> = [
  [/^(package-lock|npm-shrinkwrap|pnpm-lock|bun|yarn|deno)\./, "registry.npmjs.org"],
  [/^yarn\./, "registry.yarnpkg.com", "repo.yarnpkg.com"],
  [/^deno\./, "jsr.io", "deno.land"],
  [/^(uv|poetry|pdm|Pipfile|requirements)\b/, "pypi.org", "files.pythonhosted.org"],
  [/^Gemfile\./, "rubygems.org", "index.rubygems.org"],
  [/^composer\./, "repo.packagist.org", "api.github.com", "codeload.github.com"],
  [/^mix\./, "repo.hex.pm", "builds.hex.pm"],
  [/^pubspec\./, "pub.dev"],
  [/^go\./, "proxy.golang.org", "sum.golang.org"],
  [/^Cargo\./, "index.crates.io", "static.crates.io"],
  [/^Podfile\./, "cdn.cocoapods.org"],
];

/** Where a lock file says that a package comes from. Only a name with a dot and letters counts, and no address. */
const SOURCE =
  /(?:resolved"?:?|tarball:|registry =|remote:|url =|index-url)[ =]+"?(?:\w+\+)?https?:\/\/(?:[^/@\s]*@)?((?:[\w-]+\.)+[a-z][\w-]*)/g;

export function isLockFile(path: string): boolean {
  return LOCK_FILES.includes(basename(path));
}

/** The set-up that the lock files in a project's folder call for, or those above it in its repository. */
export function guessSetup(top: string, cwd: string): { command: string; lockFiles: string[] } | undefined {
  const folders = upwards(cwd).filter((folder) => isInside(folder, top));
  const found = INSTALLERS.flatMap((installers) => {
    const candidates = folders.flatMap((folder) =>
      Object.entries(installers).map(([name, command]) => ({ folder, name, command })),
    );
    return candidates.find(({ folder, name }) => existsSync(join(folder, name))) ?? [];
  });
  if (found.length === 0) return undefined;

  const commands = found.map(({ folder, name, command }) => {
    const isNewYarn = name === "yarn.lock" && readIfThere(join(folder, name)).includes("\n__metadata:");
    const install = isNewYarn ? "yarn install --immutable" : command;
    if (folder !== cwd) return `(cd ${shellWord(relative(cwd, folder))} || exit; ${install})`;
    return install === NPM && found.length > 1 ? `(${install})` : install;
  });
  return { command: commands.join(" && "), lockFiles: found.map(({ name }) => name) };
}

/** Stands for the content of all the lock files that a folder's repository tracks. */
export async function digestLockFiles(git: Git): Promise<string> {
  return sha256((await readLockFiles(git)).map((file) => file.join("\0")).join("\0"));
}

/** The hosts that a repository's lock files install from. */
export async function registriesOf(git: Git): Promise<string[]> {
  const hosts = (await readLockFiles(git)).flatMap(([path, text]) => [
    ...REGISTRIES.flatMap(([lockFile, ...usual]) => (lockFile.test(basename(path)) ? usual : [])),
    ...[...text.matchAll(SOURCE)].map(([, host]) => host as string),
  ]);
  return [...new Set(hosts)];
}

async function readLockFiles(git: Git): Promise<Array<[path: string, text: string]>> {
  const paths = await git.list(["ls-files", "-z", "--", ...LOCK_FILES.map((name) => `:(glob)**/${name}`)]);
  return paths.map((path) => [path, readIfThere(join(git.options.cwd, path))]);
}
