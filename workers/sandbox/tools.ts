import { existsSync, realpathSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { basename, delimiter, dirname, isAbsolute, join } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import { entriesIn } from "../../transcripts/files.js";
import { installedFolder } from "../installation.js";
import { SYSTEM_PATHS } from "./policy.js";

// An installer may keep a login beside its programs, as cargo and docker do. So of the directory above a `bin`,
// only the parts that programs are made of are shown.
const BESIDE_BIN = ["bin", "lib", "lib64", "libexec", "include", "share", "ssl", "pyvenv.cfg"];
const BESIDE_SHIMS = ["versions", "version", "installs", "plugins", "tools", "Cellar", "opt"];
const OF_GO_AND_JAVA = ["src", "pkg/tool", "pkg/include", "go.env", "conf", "jmods", "release"];

/** What the programs on the PATH need in order to run, and tx and its Node too. */
export function toolsOnPath(checkout: string, path = process.env.PATH ?? ""): string[] {
  const directories = path
    .split(delimiter)
    .filter((entry) => isAbsolute(entry) && existsSync(entry))
    .map((entry) => join(entry, "."))
    .filter((entry) => !isInside(realpathSync(entry), checkout) && isNarrow(entry));
  const links = directories
    .filter((directory) => !isSystems(directory) || directory.startsWith("/usr/local"))
    .flatMap((directory) =>
      entriesIn(directory).flatMap((entry) => (entry.isSymbolicLink() ? join(directory, entry.name) : [])),
    );

  const rustup = process.env.RUSTUP_HOME || join(homedir(), ".rustup");
  const found = [
    ...directories.flatMap((directory) => [
      directory,
      ...partsAround(directory),
      ...partsAround(realpathSync(directory)),
    ]),
    ...[...links, process.execPath].flatMap(partsOfProgram).filter((part) => !isInside(part, checkout)),
    rustup,
    ...["SSL_CERT_FILE", "SSL_CERT_DIR", "NODE_EXTRA_CA_CERTS"]
      .map((name) => process.env[name] ?? "")
      .filter(isAbsolute),
    installedFolder("cli"),
    join(installedFolder("cli"), "../../package.json"),
  ];
  return [...new Set(found)].filter((part) => !isSystems(part) && isNarrow(part) && existsSync(part));
}

/** A program where it is found, and what it is part of: its packages, its installation, or nothing else. */
export function partsOfProgram(program: string): string[] {
  if (!existsSync(program)) return [];
  const real = realpathSync(program);
  const [packages] = /^.*?\/node_modules(?=\/)/.exec(real) ?? [];
  return isSystems(real) ? [] : [packages ?? real, ...(packages ? [] : partsAround(dirname(real)))];
}

function partsAround(directory: string): string[] {
  const above = dirname(directory);
  if (basename(directory) === ".bin") return [above];
  if (!/^(s?bin|shims)$/.test(basename(directory)) || above === homedir()) return [];
  // Its `share` holds keyrings and histories.
  if (basename(above) === ".local") return [join(above, "lib")];

  const isToolchain = ["go", "java"].some((name) => existsSync(join(directory, name)));
  return [...BESIDE_BIN, ...BESIDE_SHIMS, ...(isToolchain ? OF_GO_AND_JAVA : [])].map((name) =>
    join(above, name),
  );
}

/** Showing one of these for a program's sake would show far more. */
function isNarrow(path: string): boolean {
  return (
    ![homedir(), tmpdir(), "/tmp", "/run", "/var/run"].some((place) => isInside(place, path)) && path !== "/"
  );
}

function isSystems(path: string): boolean {
  return SYSTEM_PATHS.some((system) => isInside(path, system));
}
