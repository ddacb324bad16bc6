import { once, setMaxListeners } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { ConflictError, messageOf, systemCode, ValidationError } from "../../core/errors.js";
import type { Workspace } from "../../core/workspace.js";
import type { Call } from "../operation.js";
import { isLoopback } from "./access.js";
import { createApp } from "./app.js";

/** How long requests that are under way are given when the server stops. */
const CLOSE_GRACE_MS = 1000;

export interface ServeOptions {
  host: string;
  /** 0 takes any that is free. */
  port: number;
  token?: string;
  onEvent?: Call["onEvent"];
}

export interface Serving {
  url: string;
  close(): Promise<void>;
}

export async function serve(
  workspace: Workspace,
  { host, port, token, onEvent }: ServeOptions,
): Promise<Serving> {
  const isOnLoopback = isLoopback(host);
  if (!isOnLoopback && !token)
    throw new ValidationError(
      `anyone who can reach ${host} could run commands as you, so it needs a token`,
      "set TX_API_KEY to a long random text, as from `openssl rand -hex 32`",
    );

  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const app = createApp({ workspace, isOnLoopback, token, onEvent, closing: closing.signal });
  const server = createServer(getRequestListener(app.fetch));
  // Longer than any client keeps an idle connection, so that it is never closed under a request.
  server.keepAliveTimeout = 75_000;

  await once(server.listen(port, host.replace(/^\[|\]$/g, "")), "listening").catch((error: unknown) => {
    if (systemCode(error) === "EADDRINUSE")
      throw new ConflictError(`port ${port} is in use`, "choose another with --port");
    throw new ValidationError(
      `cannot listen on ${host}:${port}: ${messageOf(error)}`,
      "check --host and --port",
    );
  });

  const { address, family, port: taken } = server.address() as AddressInfo;
  const shown = /^(0\.0\.0\.0|::)$/.test(address)
    ? "localhost"
    : family === "IPv6"
      ? `[${address}]`
      : address;
  return {
    url: `http://${shown}:${taken}`,
    async close() {
      closing.abort();
      const timer = setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(timer);
    },
  };
}
