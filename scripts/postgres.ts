import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { findProgram } from "../workers/find-program.js";
import { namesIn } from "../workers/git/files.js";

/** It has characters that a URL must escape, and is easy to search for. */
export const PASSWORD = "hunter2/s3cret@pw";
const NOBODY = 65534;
/** Debian and Homebrew keep each version's server in a folder below these, and off the PATH. */
const VERSIONS_IN = ["/usr/lib/postgresql", "/opt/homebrew/opt", "/usr/local/opt"];

export interface Postgres {
  url: string;
  start(): Promise<void>;
  /** As a crash: no checkpoint is made, and the next start recovers from the log. */
  stop(): Promise<void>;
  close(): Promise<void>;
}

/** A server of its own on loopback for tests and benchmarks, from the installed PostgreSQL. `files` go into its data folder. */
export async function startPostgres(
  settings: readonly string[] = [],
  files: Record<string, string> = {},
): Promise<Postgres> {
  const bin = serverPrograms();
  const base = mkdtempSync(join(tmpdir(), "tx-postgres-"));
  // PostgreSQL refuses to run as root.
  const isRoot = process.getuid?.() === 0;
  const options = { cwd: base, env: { PATH: "/usr/bin:/bin" }, ...(isRoot && { uid: NOBODY, gid: NOBODY }) };

  if (isRoot) chownSync(base, NOBODY, NOBODY);
  writeFileSync(join(base, "password"), PASSWORD, { mode: 0o644 });
  const how = ["--no-sync", "--encoding=UTF8", "--no-locale", "--auth=scram-sha-256", "--pwfile=password"];
  execFileSync(join(bin, "initdb"), ["--username=tx", ...how, "data"], options);
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(base, "data", name), content, { mode: 0o600 });
    if (isRoot) chownSync(join(base, "data", name), NOBODY, NOBODY);
  }

  const port = await freePort();
  const all = [`port=${port}`, "listen_addresses=127.0.0.1", "unix_socket_directories=", ...settings];
  let child: ChildProcess;

  const start = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const args = ["-D", "data", ...all.flatMap((setting) => ["-c", setting])];
      child = spawn(join(bin, "postgres"), args, { ...options, stdio: ["ignore", "ignore", "pipe"] });
      let log = "";
      child.on("exit", () => reject(new Error(`PostgreSQL did not start: ${log}`)));
      child.stderr?.on("data", (bytes: Buffer) => {
        log = log.slice(-2000) + bytes;
        if (log.includes("ready to accept connections")) resolve();
      });
    });
  const crash = (): boolean => child.kill("SIGQUIT");
  const stop = async (): Promise<void> => void (crash() && (await once(child, "exit")));

  process.once("exit", crash);
  await start();
  return {
    url: `postgres://tx:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/postgres`,
    start,
    stop,
    async close() {
      process.off("exit", crash);
      await stop();
      rmSync(base, { recursive: true, force: true });
    },
  };
}

/** The folder of `initdb` and `postgres`: the one on the PATH, or else the newest. */
function serverPrograms(): string {
  const versions = VERSIONS_IN.flatMap((parent) =>
    namesIn(parent)
      .filter((name) => /^(postgresql@)?\d\d$/.test(name))
      .toSorted()
      .toReversed()
      .map((name) => join(parent, name, "bin")),
  );
  const initdb = findProgram("initdb", ".", [process.env.PATH, ...versions].join(delimiter));
  if (!initdb)
    throw new Error("PostgreSQL's server is not installed: install it, or put its initdb on the PATH");
  return dirname(realpathSync(initdb));
}

export async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}
