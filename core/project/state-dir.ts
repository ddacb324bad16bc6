import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Project } from "./locate.js";

/** What git must ignore in `.tx`. */
export const LOCAL_STATE =
  "*.db *.db-* *.tmp /bin/ /cache/ /context.md /logs/ /plans/ /runs/ /worktrees/".split(" ");

const IGNORED = `# State of this machine alone.\n${LOCAL_STATE.join("\n")}\n`;

const ATTRIBUTES = `# Every line stands by itself, so a merge keeps both sides.
*.jsonl merge=union
`;

/** Makes `.tx`, or a folder inside it, and keeps what is local out of git. Returns the folder. */
export function ensureStateDir(project: Project, ...inner: string[]): string {
  const folder = join(project.stateDir, ...inner);
  mkdirSync(folder, { recursive: true });

  const ignoreFile = join(project.stateDir, ".gitignore");
  if (!existsSync(ignoreFile)) writeFileSync(ignoreFile, IGNORED);
  const attributesFile = join(project.stateDir, ".gitattributes");
  if (!existsSync(attributesFile)) writeFileSync(attributesFile, ATTRIBUTES);
  // The project's own list may be older than this folder, or the user's.
  if (inner.length > 0 && !existsSync(join(folder, ".gitignore")))
    writeFileSync(join(folder, ".gitignore"), "*\n");
  return folder;
}
