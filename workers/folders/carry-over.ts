import { execFile } from "node:child_process";
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { isInside } from "../../core/project/checkout.js";
import { AGENT_FILES } from "../drivers/profile.js";
import { removeAll } from "../git/files.js";
import type { Repository } from "../git/repository.js";
import { PACKAGE_FOLDERS } from "./dependencies.js";
import type { Folder } from "./folder.js";

/** Launchers and editable installs, which spell out where they were installed. */
const NAMES_ITS_PLACE = /\/(\.?bin\/[^/]+|[^/]+\.(pth|egg-link)|__editable__[^/]*\.py|pyvenv\.cfg)$/;
const MAX_LAUNCHER_BYTES = 64 * 1024;

/** The folders of packages that the user has installed in their checkout, from its top. */
export async function installedByUser({ git, top }: Repository): Promise<string[]> {
  const list = (...flags: string[]): Promise<string[]> =>
    git.list(["ls-files", "-z", "--others", "--exclude-standard", "--directory", ...flags]);
  const [ignored, untracked] = await Promise.all([list("--ignored"), list()]);

  // A folder such as `vendor` that git does not ignore may be anything.
  const found = [...ignored, ...untracked.filter((path) => /(^|\/)(node_modules|\.venv)\/$/.test(path))];
  return [...new Set(found.map((path) => path.replace(/\/$/, "")))].filter(
    (path) =>
      PACKAGE_FOLDERS.includes(basename(path)) &&
      !path.split("/").some((part) => part === ".tx" || AGENT_FILES.includes(part)) &&
      existsSync(join(top, path)),
  );
}

/** Copies them into a folder. With links, an agent's install would change the user's own. */
export async function carryOver(folder: Folder, paths: readonly string[]): Promise<void> {
  const { top, git } = folder.source;
  for (const path of paths) {
    const copy = folder.at(path);
    await removeAll(copy);
    mkdirSync(dirname(copy), { recursive: true });
    const cheaply = process.platform === "linux" ? ["--reflink=auto"] : [];
    await promisify(execFile)("cp", ["-RPp", ...cheaply, realpathSync(join(top, path)), copy], {
      signal: git.options.signal,
    });
    repoint(copy, top, folder.path);
  }
}

/** What led into the user's checkout must lead into the folder, or a check would run the unchanged code. */
function repoint(directory: string, from: string, to: string): void {
  for (const entry of readdirSync(directory, { withFileTypes: true })) {
    const path = join(directory, entry.name);
    if (entry.isDirectory()) repoint(path, from, to);
    else if (entry.isSymbolicLink()) {
      const link = readlinkSync(path);
      if (!isInside(link, from)) continue;
      rmSync(path);
      symlinkSync(to + link.slice(from.length), path);
    } else if (NAMES_ITS_PLACE.test(path) && lstatSync(path).size < MAX_LAUNCHER_BYTES) {
      const text = readFileSync(path, "utf8");
      if (text.includes(from) && !text.includes("\0"))
        writeFileSync(
          path,
          text.replaceAll(from, () => to),
        );
    }
  }
}
