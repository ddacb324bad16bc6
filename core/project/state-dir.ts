import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Project } from "./locate.js";

/** What git must ignore in `.tx`. */
export const LOCAL_STATE =
  "*.db *.db-* *.tmp /bin/ /cache/ /context.md /logs/ /plans/ /runs/ /worktrees/".split(" ");

/** It is there once git's own exclude file covers `.tx`, and until `git clean` takes it. */
export const INTACT_FILE = "intact.tmp";

const IGNORED = `# State of this machine alone.\n${LOCAL_STATE.join("\n")}\n`;

const ATTRIBUTES = `# Every line stands by itself, so a merge keeps both sides.
*.jsonl merge=union
`;

/** Makes `.tx`, or a folder inside it, and keeps what is local out of git. Returns the folder. */
export function ensureStateDir(project: Project, ...inner: string[]): string {
  const folder = join(project.stateDir, ...inner);
  mkdirSync(folder, { recursive: true });

  // They are committed, so a branch from before tx has neither. Written again, they would stop a switch back.
  if (!existsSync(join(project.stateDir, INTACT_FILE)))
    for (const [name, text] of Object.entries({ ".gitignore": IGNORED, ".gitattributes": ATTRIBUTES }))
      if (!existsSync(join(project.stateDir, name))) writeFileSync(join(project.stateDir, name), text);
  // The project's own list may be older than this folder, or the user's.
  if (inner.length > 0 && !existsSync(join(folder, ".gitignore")))
    writeFileSync(join(folder, ".gitignore"), "*\n");
  return folder;
}
