import { constants, existsSync } from "node:fs";
import { cp, readlink } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import { AGENT_FILES } from "../drivers/profile.js";
import { hooksAmongFiles } from "../git/git-dir.js";
import type { Repository } from "../git/repository.js";
import type { Folder } from "./folder.js";
import { rootOf } from "./home.js";

const INCLUDE_FILE = ".worktreeinclude";

/** Copies in those of the user's untracked files that a folder needs and lacks. */
export async function copyExtras(folder: Folder, globs: readonly string[]): Promise<void> {
  const { top, git } = folder.source;
  const paths = (await listExtras(folder.source, globs)).filter(
    // What ends in a slash is another repository.
    (path) => !path.endsWith("/") && !/(^|\/)\.tx\//.test(path) && !existsSync(join(folder.path, path)),
  );
  if (paths.length > 0) keepOutOfWork(folder, paths);

  for (const path of paths) {
    git.options.signal?.throwIfAborted();
    const verbatimSymlinks = !(await leadsOutside(join(top, path), top));
    const options = { force: false, verbatimSymlinks, mode: constants.COPYFILE_FICLONE };
    await cp(join(top, path), folder.at(path), options);
  }
}

/** Notes files that are never to be committed from a folder, unless git already tracks them. */
export function keepOutOfWork(folder: Folder, paths: readonly string[]): void {
  folder.mark({ copied: [...new Set([...(folder.note.copied ?? []), ...paths])] });
}

export async function listExtras(repository: Repository, globs: readonly string[]): Promise<string[]> {
  const { top, git } = repository;
  const list = (cwd: string, ...more: string[]): Promise<string[]> =>
    git.with({ cwd }).list(["ls-files", "-z", "--others", "--full-name", ...more]);

  // The top, the project's own directory, and those between. Each but the top ends in a slash.
  const places = repository.prefix.split("/").map((_, at, parts) => [...parts.slice(0, at), ""].join("/"));
  const named = [
    ...places.flatMap((place) => AGENT_FILES.map((name) => place + name)),
    (await hooksAmongFiles(repository)) ?? [],
  ]
    .flat()
    .filter((path) => existsSync(join(top, path)));
  const patterns = [
    ...named.map((path) => `:(top,literal)${path}`),
    ...globs.map((glob) => `:(glob)${glob}`),
  ];

  const paths = patterns.length > 0 ? await list(rootOf(repository), "--", ...patterns) : [];
  for (const place of places.map((inner) => join(top, inner)))
    if (existsSync(join(place, INCLUDE_FILE)))
      paths.push(...(await list(place, "--ignored", `--exclude-per-directory=${INCLUDE_FILE}`)));
  return paths;
}

/** A relative link out of the project would lead nowhere from a folder, so its copy is made absolute. */
async function leadsOutside(path: string, top: string): Promise<boolean> {
  const target = await readlink(path).catch(() => undefined);
  return target !== undefined && !isInside(resolve(dirname(path), target), top);
}
