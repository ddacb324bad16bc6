import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { startPostgres } from "../../scripts/postgres.js";
import { Family } from "../../workers/processes/family.js";
import { processTable } from "../../workers/processes/table.js";
import { openLink } from "../support/postgres.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const AGENT = join(ROOT, "test/chaos/agent.sh");

/**
 * A tx project, and the means to start and find processes in it. On SQLite it is one git repository. On
 * PostgreSQL, it is three hosts, each with its own clone of a bare remote and its own link to the server.
 */
export async function openArena({ fencing, store }) {
  const base = realpathSync(mkdtempSync(join(tmpdir(), "tx-chaos-")));
  const [dir, notes] = [join(base, "project"), join(base, "notes")];
  for (const folder of [dir, join(notes, "locks")]) mkdirSync(folder, { recursive: true });
  const server = store === "postgres" ? await startPostgres() : undefined;
  const remote = server && join(base, "remote.git");

  const tag = `TX_TEST_${randomBytes(6).toString("hex")}`;
  const env = {
    PATH: `${dirname(process.execPath)}:/usr/bin:/bin`,
    HOME: base,
    TMPDIR: base,
    NOTES: notes,
    TARGET_REPOSITORY: remote ?? join(dir, ".git"),
    [tag]: "1",
  };
  const cli = fencing ? join(ROOT, "dist/cli/tx.cjs") : withoutFencing(base);
  const git = (...args) =>
    execFileSync("git", args, { cwd: dir, env, encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 28 });

  writeFileSync(join(base, ".gitconfig"), "[user]\nname = Test\nemail = test@example.com\n");
  git("init", "--quiet", "--initial-branch=main");
  git("commit", "--quiet", "--allow-empty", "--message", "Start");
  if (remote) git("clone", "--quiet", "--bare", "--config", "core.logAllRefUpdates=true", dir, remote);

  const hosts = [];
  for (const name of ["one", "two", "three"]) {
    const link = server && (await openLink(server.url));
    if (link) git("clone", "--quiet", remote, join(base, name));
    hosts.push(link ? { dir: join(base, name), env: { TX_HOST: name, TX_DB: link.url }, link } : { dir });
  }

  /** Starts tx. `ended` gives its exit code, its signal and what it printed. */
  function tx(host, args, extraEnv) {
    const child = spawn(process.execPath, [cli, ...args], {
      cwd: host.dir,
      env: { ...env, ...host.env, ...extraEnv },
    });
    const printed = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"])
      child[stream].on("data", (bytes) => (printed[stream] = (printed[stream] + bytes).slice(-10_000)));
    return {
      child,
      ended: new Promise((resolve) =>
        child.on("close", (code, signal) => resolve({ code, signal, ...printed })),
      ),
    };
  }

  const marked = (mark) => {
    const living = processTable.list().filter(({ state }) => state !== "zombie");
    const ours = processTable.marked(living, { tag: `${tag}=`, outputs: [] });
    return mark ? processTable.marked(ours, { tag: mark, outputs: [] }) : ours;
  };

  async function close(keep) {
    await new Family({ tag: `${tag}=`, outputs: [], leaders: [], isWatched: false }).end(0);
    for (const { link } of hosts) link?.close();
    await server?.close();
    if (!keep) rmSync(base, { recursive: true, force: true });
  }

  return {
    base,
    dir,
    notes,
    hosts,
    server,
    remote,
    dbPath: server?.url ?? join(dir, ".tx/tasks.db"),
    agent: AGENT,
    /** What a sandbox must be given for the agent and the check to keep their records. */
    allowances: [
      ...["--allow-write", notes],
      ...[AGENT, env.TARGET_REPOSITORY].flatMap((path) => ["--allow-read", path]),
      ...["NOTES", "TARGET_REPOSITORY", tag].flatMap((name) => ["--allow-env", name]),
    ],
    git,
    tx,
    marked,
    close,
  };
}

/** A copy of the built CLI with its fence cut out, to show that the checker can fail. tx has no such switch. */
function withoutFencing(base) {
  const copy = join(base, "unfenced");
  cpSync(join(ROOT, "dist/cli"), join(copy, "dist/cli"), {
    recursive: true,
    filter: (path) => !path.includes(".cache"),
  });
  cpSync(join(ROOT, "package.json"), join(copy, "package.json"));
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));

  let cuts = 0;
  for (const name of readdirSync(join(copy, "dist/cli"))) {
    const path = join(copy, "dist/cli", name);
    writeFileSync(
      path,
      readFileSync(path, "utf8").replace(
        /(\w+)\.status!=="running"\|\|\1\.stop_reason/g,
        () => ++cuts && "false",
      ),
    );
  }
  if (cuts === 0) throw new Error("the fence was not found in the built CLI");
  return join(copy, "dist/cli/tx.cjs");
}
