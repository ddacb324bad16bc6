import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";
import { projectOf } from "./fixtures.js";
import { CLI, type Comparison, timeCall } from "./measure.js";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const LAST = "62cfa0f";
const COMMITS = 20;
const WORKERS = 4;
const CHECK = "npm run -s typecheck";

/** Half of these commits have a lock file that `npm ci` refuses. */
const INSTALL = "npm ci || npm install --no-save";

const ONE_BY_ONE = `${INSTALL}
for patch in "$PATCHES"/*; do
  git apply --index "$patch"
  git diff --cached --quiet package-lock.json || ${INSTALL}
  ${CHECK}
  git commit -q -m "$patch"
done`;

interface Change {
  commit: string;
  title: string;
  files: string[];
  /** The modules that those files import. */
  imports: string[];
}

/**
 * The main job on real input: some of this repository's own commits, each a task whose agent applies its
 * patch. tx is given no config. The baseline installs, applies and checks them one by one in one checkout.
 */
export async function history(folder: string): Promise<Comparison[]> {
  const first = `${LAST}~${COMMITS}`;
  if (spawnSync("git", ["cat-file", "-e", `${first}^{commit}`], { cwd: ROOT }).status !== 0) {
    console.log(`history: skipped, since this clone lacks the ${COMMITS} commits that end at ${LAST}`);
    return [];
  }

  const patches = join(folder, "patches");
  const changes = git("rev-list", "--reverse", `${first}..${LAST}`).map(changeOf);
  const idOf = (change: Change): string => `tx-${String(changes.indexOf(change)).padStart(12, "0")}`;
  mkdirSync(patches);
  for (const change of changes)
    git(
      "diff-tree",
      "--binary",
      `--output=${join(patches, idOf(change))}`,
      `${change.commit}^`,
      change.commit,
    );
  const tasks = changes.map((change, index) => ({
    id: idOf(change),
    title: change.title,
    blockedBy: changes
      .slice(0, index)
      .filter((earlier) => needs(change, earlier))
      .map(idOf),
  }));

  // npm keeps the user's own cache and registry. Its scripts are off, since they would compile SQLite for
  // minutes in each folder, and the type checker needs none of them.
  const npm = {
    npm_config_ignore_scripts: "true",
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
  };
  const env = {
    ...process.env,
    ...npm,
    GIT_CONFIG_GLOBAL: "/dev/null",
    XDG_STATE_HOME: folder,
    PATCHES: patches,
  };

  const timeIn = async (name: string, program: string, args: string[]): Promise<number> => {
    const cwd = join(folder, name);
    const here = (...more: string[]): string[] => git("-C", cwd, ...more);
    git("init", "--quiet", "--initial-branch=main", cwd);
    git("push", "--quiet", "--no-verify", cwd, `${first}:refs/heads/start`);
    here("reset", "--quiet", "--hard", "start");
    here("config", "user.name", "Bench");
    here("config", "user.email", "bench@example.com");
    projectOf(cwd, tasks);

    const ms = await timeCall(() => {
      const { status, stdout, stderr } = spawnSync(program, args, { cwd, env, maxBuffer: 2 ** 30 });
      if (status !== 0) throw new Error(`${name} ended with ${status}:\n${stdout}${stderr}`);
    });
    if (here("rev-parse", "main^{tree}")[0] !== git("rev-parse", `${LAST}^{tree}`)[0])
      throw new Error(`${name} did not end with the tree of ${LAST}`);
    return ms / 1000;
  };

  const agent = 'git apply --index "$PATCHES/$TX_TASK_ID"';
  const flags = ["-n", `${WORKERS}`, "--drain", "--max-attempts", "1", "--verify", CHECK];
  const swarm = ["worker", "start", ...flags, "--exec", agent];
  const measured = await timeIn("swarm", process.execPath, [CLI, ...swarm]);
  const baselineMeasured = await timeIn("loop", "sh", ["-ec", ONE_BY_ONE]);
  const work = `landing ${COMMITS} real commits with ${WORKERS} workers, to the same tree`;
  return [
    { work, measured, baseline: "a shell loop in one checkout", baselineMeasured, unit: "s", limit: 2.5 },
  ];
}

function changeOf(commit: string): Change {
  const files = git("diff-tree", "-r", "--name-only", `${commit}^`, commit);
  const modules = files.filter((file) => /\.tsx?$/.test(file));
  const found = modules.length > 0 ? importsAt(commit, modules) : [];
  return { commit, title: git("log", "-1", "--format=%s", commit)[0] ?? commit, files, imports: found };
}

function importsAt(commit: string, modules: string[]): string[] {
  // With nothing found, grep fails.
  const args = ["grep", "--only-matching", "-E", '"\\.\\.?/[^"]+\\.js"', commit, "--", ...modules];
  const lines = spawnSync("git", args, { cwd: ROOT, encoding: "utf8" }).stdout;
  return [...lines.matchAll(/^\w+:(.+):"(.+)\.js"$/gm)].flatMap(([, file = "", name]) =>
    ["ts", "tsx"].map((extension) => posix.join(file, "..", `${name}.${extension}`)),
  );
}

/** A patch applies only after those to the same files, and compiles only after those to what it imports or is imported by. */
function needs(change: Change, earlier: Change): boolean {
  return (
    change.files.some((file) => earlier.files.includes(file) || earlier.imports.includes(file)) ||
    change.imports.some((file) => earlier.files.includes(file))
  );
}

function git(...args: string[]): string[] {
  return execFileSync("git", args, { cwd: ROOT, encoding: "utf8" }).split("\n").filter(Boolean);
}
