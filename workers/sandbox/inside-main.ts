import { spawn } from "node:child_process";
import { readdirSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { constants } from "node:os";

// The first process in a sandbox. It joins a port to the proxy's socket, runs the command, and outlasts it for
// as long as what that has left behind is given to end.

export interface Orders {
  proxy: string;
  graceMs: number;
  /** Ports of the machine's loopback that are listed, and so appear on the sandbox's own. */
  forwarded: Array<{ host: string; port: number }>;
  /** All of the machine's loopback is listed, so that is what HTTP clients mean by localhost. */
  sharesLoopback: boolean;
}

const [given = "", program = "", ...args] = process.argv.slice(2);
const orders: Orders = JSON.parse(given);

// Whoever sends these sends them to the command too.
let wasTold = false;
for (const signal of ["SIGINT", "SIGHUP", "SIGQUIT"] as const) process.on(signal, () => {});
process.on("SIGTERM", () => (wasTold = true));

function join(client: Socket, proxy: Socket): void {
  client.pipe(proxy).pipe(client);
}

/** Listens, and gives each connection one to the proxy. A port that is taken is left to whoever has it. */
function listen(host: string, port: number, use: typeof join): Promise<number> {
  const server = createServer({ allowHalfOpen: true }, (client) => {
    const proxy = connect({ path: orders.proxy, allowHalfOpen: true });
    proxy.on("error", () => client.destroy());
    use(
      client.on("error", () => proxy.destroy()),
      proxy,
    );
  });
  return new Promise((resolve) => {
    server
      .on("error", () => resolve(0))
      .listen(port, host, () => resolve((server.address() as AddressInfo).port));
  });
}

function forward({ host, port }: Orders["forwarded"][number]): Promise<number> {
  return listen(host === "localhost" ? "127.0.0.1" : host, port, (client, proxy) => {
    proxy.write(`CONNECT ${host.includes(":") ? `[${host}]` : host}:${port} HTTP/1.1\r\n\r\n`);
    proxy.once("data", (reply: Buffer) => {
      if (!reply.includes("HTTP/1.1 200")) return client.resetAndDestroy();
      client.write(reply.subarray(reply.indexOf("\r\n\r\n") + 4));
      return join(client, proxy);
    });
  });
}

/** Only where this process is the second of a namespace, in which "all others" are the command's own. */
function endOthers(code: number): void {
  const others = (): number[] =>
    readdirSync("/proc")
      .map(Number)
      .filter((pid) => pid > 2);
  const tell = (signal: NodeJS.Signals): void => {
    for (const pid of others())
      try {
        process.kill(pid, signal);
      } catch {
        // It has just gone.
      }
  };
  if (process.platform !== "linux" || process.pid !== 2 || others().length === 0) process.exit(code);

  const deadline = Date.now() + orders.graceMs;
  if (!wasTold) tell("SIGTERM");
  setInterval(() => {
    if (others().length === 0) process.exit(code);
    if (Date.now() > deadline) tell("SIGKILL");
  }, 10);
}

void Promise.all(orders.forwarded.map(forward))
  .then(() => listen("127.0.0.1", 0, join))
  .then((port) => {
    if (wasTold) process.exit(128 + constants.signals.SIGTERM);
    const url = `http://127.0.0.1:${port}`;
    const ways = {
      HTTP_PROXY: url,
      HTTPS_PROXY: url,
      NO_PROXY: orders.sharesLoopback ? "" : "localhost,127.0.0.1,::1",
    };
    const inLowerCase = Object.entries(ways).map(([name, value]) => [name.toLowerCase(), value]);
    const env = {
      ...process.env,
      ...ways,
      ...Object.fromEntries(inLowerCase),
      NODE_USE_ENV_PROXY: "1",
      YARN_HTTPS_PROXY: url,
    };

    spawn(program, args, { env, stdio: "inherit" })
      .on("error", (error) => {
        console.error(`${program} cannot be started in the sandbox: ${error.message}`);
        process.exit(127);
      })
      .on("exit", (code, signal) => endOthers(code ?? 128 + constants.signals[signal ?? "SIGKILL"]));
  });
