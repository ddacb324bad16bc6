import { randomBytes } from "node:crypto";
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readlinkSync,
  realpathSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { systemCode } from "../../core/errors.js";
import { isInside, privateDir, upwards } from "../../core/project/checkout.js";
import { replaceFile } from "../../core/project/user-file.js";
import { namesIn, readRecord } from "../git/files.js";
import type { Repository } from "../git/repository.js";
import { absolute } from "../user-path.js";

// A home is the directory that holds one project's folders. It lies outside the project, where the user's
// tools do not walk into it, and where nothing in it finds the user's own dependencies further up.

const OWNER_FILE = "project.json";

/** Kept inside the project's `.git`. */
interface Homes {
  /** The name of each of its homes. */
  name: string;
  /** Either tells the project from a copy of it: a move keeps the inode, and a restored backup the path. */
  root: string;
  inode: number;
  /** The directories that its homes are in. One inside the project is relative, and so moves with it. */
  places: string[];
}

export function rootOf({ top, prefix }: Repository): string {
  return resolve(top, prefix);
}

export function homesOf(repository: Repository): string[] {
  const { name, places } = readHomes(repository) ?? { name: "", places: [] };
  return places.map((place) => resolve(rootOf(repository), place, name));
}

/** Makes the project's home in the place that is asked for, or else the best one. Returns it. */
export function ensureHome(repository: Repository, wanted?: string): string {
  const root = rootOf(repository);
  const place = realPlace(wanted ? absolute(wanted, root) : choosePlace(repository));
  const stored = isInside(place, repository.top) ? relative(root, place) : place;

  const known = readHomes(repository);
  const homes: Homes = {
    name: known?.name ?? newName(repository),
    root,
    inode: inodeOf(repository),
    places: [...new Set([...(known?.places ?? []), stored])],
  };
  const home = join(place, homes.name);
  // What is in it is as private as the project, whose own parents may be what keeps others out.
  mkdirSync(home, { recursive: true, mode: 0o700 });
  if (JSON.stringify(homes) !== JSON.stringify(known))
    replaceFile(recordOf(repository), JSON.stringify(homes));
  if (ownerOf(home) !== recordOf(repository)) {
    writeFileSync(join(home, ".gitignore"), "*\n");
    replaceFile(join(home, OWNER_FILE), JSON.stringify({ record: recordOf(repository) }));
  }
  return home;
}

/** The homes, in the places that this project knows of, whose own project is no longer where it was. */
export function abandonedHomes(repository?: Repository): string[] {
  const own = repository ? homesOf(repository) : [];
  const places = new Set(
    [statePlace(), ...(repository ? [placeBeside(repository)] : []), ...own.map(dirname)].map(realPlace),
  );

  return [...places]
    .flatMap((place) => namesIn(place).map((name) => join(place, name)))
    .filter((home) => {
      const record = ownerOf(home);
      return record && !own.includes(home) && readRecord<Homes>(record)?.name !== basename(home);
    });
}

/** Hard links need one file system. Elsewhere each folder would cost a copy of the history. */
function choosePlace(repository: Repository): string {
  const usable = [statePlace(), placeBeside(repository)].filter(
    (place) => !isInside(realPlace(place), repository.top) && isWritable(nearestTo(place)),
  );
  const device = statSync(repository.commonDir).dev;
  return usable.find((place) => statSync(nearestTo(place)).dev === device) ?? usable[0] ?? statePlace();
}

function statePlace(): string {
  const given = process.env.XDG_STATE_HOME;
  return join(given && isAbsolute(given) ? given : join(homedir(), ".local/state"), "tx/worktrees");
}

function placeBeside({ top }: Repository): string {
  return join(dirname(top), ".tx-worktrees");
}

function readHomes(repository: Repository): Homes | undefined {
  const found = readRecord<Homes>(recordOf(repository));
  const isOwn = found?.root === rootOf(repository) || found?.inode === inodeOf(repository);
  return isOwn ? (found as Homes) : undefined;
}

/** Swarms that start together must agree on it, and a later project on the same path must not. */
function newName(repository: Repository): string {
  const root = rootOf(repository);
  const seed = join(dirname(recordOf(repository)), `seed-${inodeOf(repository)}`);
  mkdirSync(dirname(seed), { recursive: true });
  try {
    symlinkSync(randomBytes(4).toString("hex"), seed);
  } catch (error) {
    if (systemCode(error) !== "EEXIST") throw error;
  }
  return `${basename(root)
    .replace(/[^\w.-]+/g, "-")
    .slice(0, 40)}-${readlinkSync(seed)}`;
}

function recordOf(repository: Repository): string {
  return join(privateDir(repository, rootOf(repository)), "homes.json");
}

function ownerOf(home: string): string | undefined {
  return readRecord<{ record: string }>(join(home, OWNER_FILE))?.record;
}

function inodeOf({ gitDir }: Repository): number {
  return statSync(gitDir).ino;
}

/** Agents know their folder by its real path. */
function realPlace(place: string): string {
  const nearest = nearestTo(place);
  return join(realpathSync(nearest), relative(nearest, place));
}

function nearestTo(path: string): string {
  return upwards(path).find(existsSync) ?? "/";
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return statSync(folder).isDirectory();
  } catch {
    return false;
  }
}
