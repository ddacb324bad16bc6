import { chmodSync, existsSync, lstatSync, readFileSync, renameSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { TxError } from "../../core/errors.js";
import { replaceFile } from "../../core/project/user-file.js";
import { shellWord } from "../../core/text/words.js";
import { ownCommand } from "../installation.js";
import { Git } from "./git.js";

/** post-rewrite is for `git pull --rebase`. */
const HOOKS = ["post-merge", "post-checkout", "post-rewrite"];

/** Works out the git hooks that import a project's files. Returns the way to install them, which gives their paths. */
export async function planImportHooks(root: string): Promise<() => string[]> {
  const found = await new Git({ cwd: root }).attempt(["rev-parse", "--git-path", "hooks", "--show-prefix"]);
  if (!found.ok) throw new TxError("git_error", "hooks need a git repository", "run `git init` first");
  const [folder = "", prefix = ""] = found.stdout.split("\n");

  // Not for tx's own git commands, nor in a linked worktree, whose files are not the project's.
  const mark = `# tx imports ${prefix}.tx/tasks.jsonl`;
  const isDue = `[ -z "\${TX_OWN_GIT:-}\${TX_RUN_ID:-}" ] && [ ! -f "$(git rev-parse --git-dir)/commondir" ] && [ -f ${shellWord(`${prefix}.tx/tasks.jsonl`)} ]`;
  const command = `${ownCommand(root).map(shellWord).join(" ")} sync import --db ${shellWord(`${prefix}.tx/tasks.db`)}`;
  const block = `${mark}\nif ${isDue}; then\n  ${command} < /dev/null || true\nfi\n`;

  return () => HOOKS.map((name) => install(join(resolve(root, folder), name), mark, block));
}

function install(path: string, mark: string, block: string): string {
  const present = existsSync(path) ? readFileSync(path, "latin1") : undefined;
  if (present?.includes(Buffer.from(mark).toString("latin1"))) return path;

  // It goes first, since the rest may end in `exit` or `exec`.
  const [shebang] = /^#!.*\b(?:ba|da|z)?sh\b.*\n/.exec(present ?? "") ?? [];
  if (shebang && lstatSync(path).isFile() && lstatSync(path).mode & 0o100) {
    const bytes = readFileSync(path);
    replaceFile(
      path,
      Buffer.concat([bytes.subarray(0, shebang.length), Buffer.from(block), bytes.subarray(shebang.length)]),
    );
    return path;
  }

  // Any other kind of hook is moved aside, and called in turn.
  const aside = `"$(dirname "$0")/${basename(path)}.before-tx"`;
  if (present !== undefined) renameSync(path, `${path}.before-tx`);
  replaceFile(
    path,
    `#!/bin/sh\n${block}${present === undefined ? "" : `[ ! -x ${aside} ] || exec ${aside} "$@"\n`}`,
  );
  chmodSync(path, 0o755);
  return path;
}
