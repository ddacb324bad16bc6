import { lookup } from "node:dns/promises";
import { createServer, type IncomingMessage, request, type Server, type ServerResponse } from "node:http";
import { connect, type Socket } from "node:net";
import { pipeline } from "node:stream";
import { messageOf } from "../../core/errors.js";
import type { Refusal } from "./enclosure.js";
import { type HostEntry, hostAndPort, isListed, isLoopback, mayReach } from "./hosts.js";

class Refused extends Error {}

/** A sandbox's one way to the network: a proxy for CONNECT and plain HTTP, to the hosts on a list. */
export function createProxy(entries: readonly HostEntry[], onRefusal?: (refusal: Refusal) => void): Server {
  const open = async (url: string): Promise<Socket> => {
    const { hostname, port: given } = new URL(url);
    const [host, port] = [hostname.replace(/^\[|\]$|\.$/g, ""), Number(given || 80)];
    const refuse = (reason: string, entry: string): Refused => {
      const target = hostAndPort(host, port);
      onRefusal?.({ target, reason, entry });
      return new Refused(`tx's sandbox refuses ${target}: ${reason}`);
    };

    const isUsual = (port === 443 || port === 80) && !isLoopback(host);
    if (!isListed(entries, host, port))
      throw refuse("it is not listed", isUsual ? host : hostAndPort(host, port));
    const found = await lookup(host, { all: true });
    const allowed = found.filter(({ address }) => mayReach(entries, address, port));
    const first = found[0]?.address ?? "";
    if (allowed.length === 0)
      throw refuse(`it leads to ${first}, which is not public`, hostAndPort(first, port));
    return connectTo(host, port, allowed);
  };

  const forward = async (from: IncomingMessage, to: ServerResponse): Promise<void> => {
    const { url = "", method } = from;
    const socket = await open(url);
    const { host, pathname, search } = new URL(url);
    const kept = Object.entries(from.headers).filter(([name]) => !name.startsWith("proxy-"));
    const headers = { ...Object.fromEntries(kept), host, connection: "close" };
    const onward = request(
      { createConnection: () => socket, method, path: pathname + search, headers },
      (reply) => {
        try {
          pipeline(reply, to.writeHead(reply.statusCode ?? 502, reply.headers), () => {});
        } catch {
          // What the server sent is not fit to pass on.
          to.destroy();
        }
      },
    );
    to.on("close", () => socket.destroy());
    from.pipe(onward.on("error", () => to.destroy()));
  };

  const server = createServer({ requestTimeout: 0 }, (from, to) => {
    forward(from, to).catch((error: unknown) => to.writeHead(statusOf(error)).end(`${messageOf(error)}\n`));
  });
  return server.on("connect", (from: IncomingMessage, client: Socket, head: Buffer) => {
    client.on("error", () => {});
    open(`http://${from.url}`).then(
      (socket) => {
        client.write("HTTP/1.1 200 OK\r\n\r\n");
        socket.write(head);
        pipeline(client, socket, client, () => socket.destroy());
      },
      (error: unknown) =>
        client.end(
          `HTTP/1.1 ${statusOf(error)} ${error instanceof Refused ? "Forbidden" : "Bad Gateway"}\r\n\r\n${messageOf(error)}\n`,
        ),
    );
  });
}

/** Connects to the very addresses that were judged, and not to what the name leads to a moment later. */
function connectTo(
  host: string,
  port: number,
  addresses: Array<{ address: string; family: number }>,
): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect({
      host,
      port,
      allowHalfOpen: true,
      autoSelectFamily: true,
      lookup: (_name, _options, done) => done(null, addresses),
    });
    socket.on("error", reject).on("connect", () => resolve(socket));
  });
}

function statusOf(error: unknown): number {
  return error instanceof Refused ? 403 : 502;
}
