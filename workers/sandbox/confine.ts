import { closeSync, mkdirSync, mkdtempSync, openSync, realpathSync } from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import type { Environment } from "../environment.js";
import { findProgram } from "../find-program.js";
import { removeAll } from "../git/files.js";
import { installedFile } from "../installation.js";
import { bubblewrapArguments } from "./bubblewrap.js";
import { type Enclosure, keptFor, type Mount, readable, writable } from "./enclosure.js";
import { isLoopback, parseHostEntry } from "./hosts.js";
import type { Orders } from "./inside-main.js";
import { arrange, cachesOf, mountsOf } from "./policy.js";
import { createProxy } from "./proxy.js";
import { linkMounts, seatbeltArguments } from "./seatbelt.js";
import { serveCalls } from "./socket.js";
import { variablesInside } from "./variables.js";

const IS_MAC = process.platform === "darwin";
export const SANDBOX_PROGRAM = IS_MAC ? "/usr/bin/sandbox-exec" : "bwrap";

/** A signal would end bwrap, and all inside with it. So it ignores them, and its command gets the grace. */
const UNMOVED = ["-c", `trap '' TERM INT HUP QUIT; exec "$@"`, "sh"];

export interface Program {
  program: string;
  args: readonly string[];
  cwd: string;
  env: Environment;
}

export interface Confined extends Program {
  /** Call it when the command's processes have gone. */
  close(): Promise<void>;
}

/** Has a command run in a sandbox with no way out at all. */
export function confineOffline(command: Program, enclosure: Enclosure): Confined {
  const scratch = IS_MAC ? scratchFor(enclosure) : "";
  return {
    ...wrap(command, enclosure, scratch),
    close: async () => (scratch ? removeAll(scratch) : undefined),
  };
}

/** Has a command run in a sandbox, for which this process serves the proxy and `tx`. */
export function confine(command: Program, enclosure: Enclosure, graceMs: number): Confined {
  const { grant, hosts = [], mounts = [], perform, onRefusal } = enclosure;
  const entries = [...grant.hosts, ...grant.registries, ...hosts].flatMap(
    (entry) => parseHostEntry(entry) ?? [],
  );
  const scratch = scratchFor(enclosure);
  const inside = IS_MAC ? scratch : "/run/tx";
  const stop = listenIn(scratch, {
    proxy: createProxy(entries, onRefusal),
    ...(perform && {
      tx: createServer({ allowHalfOpen: true }, (connection) => serveCalls(connection, perform)),
    }),
  });

  const loopback = entries.filter(({ host }) => isLoopback(host));
  const orders: Orders = {
    proxy: join(inside, "proxy"),
    graceMs,
    forwarded: IS_MAC ? [] : loopback.flatMap(({ host, port }) => (port ? { host, port } : [])),
    sharesLoopback: loopback.some(({ port }) => !port),
  };
  const supervised = {
    ...command,
    program: process.execPath,
    args: [installedFile("inside.cjs"), JSON.stringify(orders), command.program, ...command.args],
    env: { ...command.env, TX_SOCKET: perform && join(inside, "tx") },
  };
  const { program, args, ...rest } = wrap(
    supervised,
    { ...enclosure, mounts: [...cachesOf(enclosure, homedir()), ...mounts, readable(inside, scratch)] },
    scratch,
  );
  return {
    ...rest,
    program: "/bin/sh",
    args: [...UNMOVED, program, ...args],
    close: () => stop().then(() => removeAll(scratch)),
  };
}

function wrap({ program, args, cwd, env }: Program, enclosure: Enclosure, scratch: string): Program {
  const usersHome = homedir();
  const [home, temporary] = IS_MAC ? [join(scratch, "home"), join(scratch, "tmp")] : [usersHome, "/tmp"];
  let mounts: Mount[] = mountsOf(enclosure, usersHome);
  if (IS_MAC) {
    for (const path of [home, temporary]) mkdirSync(path);
    linkMounts(mounts, usersHome, home);
    mounts = arrange([...mounts, writable(home), writable(temporary)]);
  }

  const policy = IS_MAC ? seatbeltArguments(mounts, scratch) : bubblewrapArguments(mounts, cwd);
  return {
    // By this process's PATH, since a run's may lead into its folder.
    program: findProgram(SANDBOX_PROGRAM, "/") ?? `/usr/bin/${SANDBOX_PROGRAM}`,
    args: [...policy, program, ...args],
    cwd: IS_MAC ? cwd : "/",
    env: { ...variablesInside(env, enclosure), HOME: home, TMPDIR: temporary },
  };
}

function scratchFor({ folder }: Enclosure): string {
  const parent = IS_MAC ? realpathSync(tmpdir()) : keptFor(folder, "sockets");
  mkdirSync(parent, { recursive: true });
  return mkdtempSync(join(parent, "tx-"));
}

/** Returns the way to stop them. */
function listenIn(directory: string, servers: Record<string, Server>): () => Promise<void> {
  // A socket's path has at most 107 bytes, which a way through an open directory always fits.
  const fd = openSync(directory, "r");
  const connections = new Set<Socket>();
  for (const [name, server] of Object.entries(servers)) {
    server
      .on("error", () => {})
      .on("connection", (connection: Socket) => {
        connections.add(connection.on("error", () => {}).on("close", () => connections.delete(connection)));
      });
    server.listen({ path: join(IS_MAC ? directory : `/proc/self/fd/${fd}`, name), exclusive: true }).unref();
  }

  return async () => {
    if (!Object.values(servers).some(({ listening }) => listening)) return;
    for (const connection of connections) connection.destroy();
    await Promise.all(
      Object.values(servers).map((server) => new Promise((resolve) => server.close(resolve))),
    );
    closeSync(fd);
  };
}
