import { constants, existsSync } from "node:fs";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { hooksAmongFiles } from "../git/git-dir.js";
import type { Repository } from "../git/repository.js";
import type { Folder } from "./folder.js";
import { rootOf } from "./home.js";

const INCLUDE_FILE = ".worktreeinclude";

/** Agents' instructions and settings, which people often keep out of git. */
const AGENT_FILES = [
  "CLAUDE.md",
  "CLAUDE.local.md",
  ".claude",
  ".mcp.json",
  "AGENTS.md",
  "AGENTS.override.md",
  ".codex",
];

/** Copies in those of the user's untracked files that a folder needs and lacks. */
export async function copyExtras(folder: Folder, globs: readonly string[]): Promise<void> {
  const { top, git } = folder.source;
  const paths = (await listExtras(folder.source, globs)).filter(
    // What ends in a slash is another repository.
    (path) => !path.endsWith("/") && !/(^|\/)\.tx\//.test(path) && !existsSync(join(folder.path, path)),
  );
  if (paths.length > 0) folder.mark({ copied: [...new Set([...(folder.note.copied ?? []), ...paths])] });

  for (const path of paths) {
    git.options.signal?.throwIfAborted();
    const options = { force: false, verbatimSymlinks: true, mode: constants.COPYFILE_FICLONE };
    await cp(join(top, path), join(folder.path, path), options);
  }
}

export async function listExtras(repository: Repository, globs: readonly string[]): Promise<string[]> {
  const { top, git } = repository;
  const list = (cwd: string, ...more: string[]): Promise<string[]> =>
    git.with({ cwd }).list(["ls-files", "-z", "--others", "--full-name", ...more]);

  const places = [...new Set(["", repository.prefix])];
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
