import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import Database from "better-sqlite3";
import { inject, onTestFailed, onTestFinished } from "vitest";
import { TxClient } from "../../index.js";
import { Family } from "../../workers/processes/family.js";
import { connectTo, freshSchema, runSql } from "./postgres.js";
import { linesOf, until } from "./wait.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(ROOT, "dist/cli/tx.cjs");
/** Runs a script that imports the source. */
export const TSX = join(ROOT, "node_modules/tsx/dist/cli.mjs");
/** The store that this run of the suite is on. */
export const STORE = inject("store") ?? "sqlite";

/** On PostgreSQL a renewal that is late stops the runs, so a busy machine needs some room. */
export const SHORT_LEASE_MS = STORE === "sqlite" ? 200 : 4000;

/**
 * An empty project in a temporary folder, with an environment built from nothing. When the test ends,
 * every process that it started is ended and the folder is removed.
 */
export function scratchProject({ env: extraEnv = {}, name = "project", store = STORE, url } = {}) {
  const base = realpathSync(mkdtempSync(join(tmpdir(), "tx-test-")));
  const [dir, home, scratch] = [name, "home", "tmp"].map((folder) => join(base, folder));
  for (const folder of [dir, home, scratch]) mkdirSync(folder);

  const server = url ?? (store === "postgres" ? freshSchema(inject("postgres")) : undefined);
  const tag = `TX_TEST_${randomBytes(6).toString("hex")}`;
  const env = {
    PATH: `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin`,
    HOME: home,
    TMPDIR: scratch,
    // Where fakes leave their notes: outside the project, and so outside git.
    NOTES: scratch,
    [tag]: "1",
    ...(server && { TX_DB: server }),
    ...extraEnv,
  };
  const dbPath = server ?? join(dir, ".tx/tasks.db");
  // With a URL, nothing else says where the project is.
  if (server) mkdirSync(join(dir, ".tx"));
  const client = new TxClient({ dbPath, cwd: dir });

  onTestFinished(async () => {
    await new Family({ tag: `${tag}=`, outputs: [], leaders: [], isWatched: false }).end(0);
    await client.close();
    rmSync(base, { recursive: true, force: true, maxRetries: 5 });
  });

  // A wait that times out says nothing of why, and a rare failure may not come again.
  const started = [];
  onTestFailed(() => console.error(started.slice(-5).map(account).join("\n")));

  const run = (program, args, { input, ...options } = {}) => {
    started.push(
      watch(spawn(program, args, { cwd: dir, ...options, env: { ...env, ...options.env } }), input),
    );
    return started.at(-1);
  };
  const start = (args, options) => run(process.execPath, [CLI, ...args], options);

  const project = {
    base,
    dir,
    home,
    env,
    dbPath,
    /** The options that lead the SDK to it. */
    where: { dbPath, cwd: dir },
    client,
    run,
    start,
    tx: (...args) => start(args).ended,
    /** Runs a command that must succeed, and parses what it prints. */
    async json(...args) {
      const { code, stdout, stderr } = await project.tx(...args, "--json");
      if (code !== 0) throw new Error(`tx ${args.join(" ")} exited with ${code}: ${stderr}`);
      return JSON.parse(stdout);
    },
    swarm: (...args) => start(["worker", "start", "--json", "--retry-delay", "10ms", ...args]),
    drain: (...args) => project.swarm("--drain", ...args).ended,
    add: async (title, fields) => (await client.tasks.create({ title, ...fields })).id,
    task: (id) => client.tasks.get(id),
    /** Oldest first. */
    runs: async (taskId) => (await client.runs.list({ taskId, limit: 10_000 })).runs.reverse(),
    /** Waits until the agents of so many runs have been launched. */
    running: (amount = 1) =>
      until(async () => {
        const runs = (await project.runs()).filter((found) => found.status === "running" && found.pid);
        return runs.length >= amount && runs;
      }),
    sql: (statement) => runSql(dbPath, statement),
    /** Keeps tx from writing, as another program might. Returns the way to stop. */
    async lock() {
      if (!server) {
        const database = new Database(dbPath).exec("BEGIN IMMEDIATE");
        return () => database.close();
      }
      const other = await connectTo(server);
      await other.query("BEGIN; LOCK TABLE events IN EXCLUSIVE MODE");
      return () => other.end();
    },
    write(path, content, mode) {
      mkdirSync(dirname(join(dir, path)), { recursive: true });
      writeFileSync(join(dir, path), content, { mode });
    },
    read: (path) => readFileSync(join(dir, path), "utf8"),
    has: (path) => existsSync(join(dir, path)),
    notes: (file) => linesOf(join(scratch, file)),
    /** It appears whole, since whoever waits for it may read it at once. */
    note(file, content = "") {
      writeFileSync(join(base, "note"), content);
      renameSync(join(base, "note"), join(scratch, file));
    },
    git: (...args) => execFileSync("git", args, { cwd: dir, env, encoding: "utf8", stdio: "pipe" }).trimEnd(),
  };
  return project;
}

/** With no input, stdin is left an open pipe, as it is under many a launcher. */
function watch(child, input) {
  const seen = { child, pid: child.pid, stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (seen.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (seen.stderr += text));
  if (input !== undefined) child.stdin.end(input);

  seen.events = (type) =>
    seen.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter((event) => !type || event.type === type);
  seen.ended = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => resolve({ ...seen, code, signal }));
  });
  return seen;
}

function account({ child, stdout, stderr }) {
  const command = child.spawnargs.slice(1).join(" ").slice(0, 300);
  return `$ ${command}\n${stdout.slice(-1500)}${stderr.slice(-1500)}(${child.signalCode ?? child.exitCode})`;
}

/** Shell that waits until the test writes a note of that name. */
export function untilNote(name) {
  return `until [ -e "$NOTES/${name}" ]; do sleep 0.05; done`;
}

/** A copy of the built CLI that cannot find one of its packages. Returns its path. */
export function installationWithout({ base }, missing) {
  const copy = join(base, "tx");
  cpSync(join(ROOT, "dist/cli"), join(copy, "dist/cli"), {
    recursive: true,
    filter: (path) => !path.includes(".cache"),
  });
  writeFileSync(join(copy, "package.json"), "{}");
  mkdirSync(join(copy, "node_modules"));
  for (const name of readdirSync(join(ROOT, "node_modules")).filter((found) => found !== missing))
    symlinkSync(join(ROOT, "node_modules", name), join(copy, "node_modules", name));
  return join(copy, "dist/cli/tx.cjs");
}

/** The environment of a shell that finds `tx`, and any other programs that are put in the same folder. */
export function withTxOnPath(project) {
  mkdirSync(join(project.base, "bin"));
  symlinkSync(CLI, join(project.base, "bin/tx"));
  return { PATH: `${project.base}/bin:${project.env.PATH}` };
}
