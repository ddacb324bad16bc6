import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { systemCode } from "../core/errors.js";
import { tryLock } from "./processes/lock.js";

/** Below the ports that systems hand out by themselves, for as many slots as a swarm can have workers. */
const FIRST_PORT = 20_000;
const PORTS = 10;

/** A number and ten ports that nothing else of this user's has, in any swarm on this machine. */
export interface Slot {
  env: { TX_SLOT: string; TX_PORT: string };
  release(): void;
}

/** The slots that this process has reserved, and whether each is in use. It keeps them until it exits. */
const reserved = new Map<number, boolean>();

export async function takeSlot(): Promise<Slot> {
  const free = [...reserved].flatMap(([number, isInUse]) => (isInUse ? [] : number));
  const number = free.length > 0 ? Math.min(...free) : await reserve();
  reserved.set(number, true);
  return {
    env: { TX_SLOT: String(number), TX_PORT: String(FIRST_PORT + PORTS * number) },
    release: () => reserved.set(number, false),
  };
}

async function reserve(): Promise<number> {
  const folder = join(tmpdir(), `tx-slots-${process.getuid?.() ?? 0}`);
  for (let number = 1; ; number++) {
    const release = !reserved.has(number) && tryLock(folder, String(number));
    if (typeof release !== "function") continue;

    reserved.set(number, true);
    if (!(await isListenedOn(FIRST_PORT + PORTS * number))) return number;
    release();
    reserved.delete(number);
  }
}

function isListenedOn(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().on("error", (error) => resolve(systemCode(error) === "EADDRINUSE"));
    server.listen({ port, host: "127.0.0.1", exclusive: true }, () => server.close(() => resolve(false)));
  });
}
