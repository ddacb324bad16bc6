import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { namesIn } from "../../workers/git/files.js";
import { scratchProject } from "./project.js";

/** Turns a scratch project into a git repository with one commit on main. */
export function withRepository(project, files = { "README.md": "# Start\n" }) {
  const { git, write } = project;
  write("../home/.gitconfig", "[user]\nname = Test\nemail = test@example.com\n");
  git("init", "--quiet", "--initial-branch=main");

  const commit = (changes, message = "By the user") => {
    for (const [path, content] of Object.entries(changes)) write(path, content);
    git("add", "--", ...Object.keys(changes));
    git("commit", "--quiet", "--message", message);
  };
  commit(files, "Start");

  const lines = (...args) =>
    git(...args)
      .split("\n")
      .filter(Boolean);
  return {
    ...project,
    commit,
    hook: (name, script) => write(`.git/hooks/${name}`, `#!/bin/sh\n${script}\n`, 0o755),
    /** Oldest first. */
    subjects: (branch = "main") => lines("log", "--reverse", "--format=%s", branch),
    files: (branch = "main") => lines("ls-tree", "-r", "--name-only", branch),
    branches: () => lines("branch", "--format=%(refname:short)"),
    /** How many tasks have a worktree. */
    worktreeCount: () => namesIn(join(project.dir, ".git/tx/work")).length,
  };
}

export function gitProject(files, options) {
  return withRepository(scratchProject(options), files);
}

/** An agent that writes a file named for its task. */
export const WRITE_OWN_FILE = 'echo "$TX_TASK_TITLE" > "$TX_TASK_TITLE.txt"';

/** Shell that waits until so many agents have got this far. */
export const together = (amount) =>
  `echo >> "$NOTES/arrived"; until [ "$(wc -l < "$NOTES/arrived")" -ge ${amount} ]; do sleep 0.02; done`;

/** Runs scripts in a folder. Each gives what it printed, and throws if a command fails. */
export function shellIn(cwd, env) {
  return (text) => execFileSync("sh", ["-ec", text], { cwd, env, encoding: "utf8", stdio: "pipe" }).trimEnd();
}
