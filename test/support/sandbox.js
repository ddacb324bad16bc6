import { spawnSync } from "node:child_process";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

/** Whether bubblewrap is installed, and this machine lets it make namespaces. */
export const HAS_SANDBOX =
  spawnSync("bwrap", ["--unshare-all", "--ro-bind", "/", "/", "--proc", "/proc", "true"]).status === 0;

/** A server on loopback that counts its requests. */
export async function countingServer() {
  const seen = { requests: 0 };
  const server = createServer((_, response) => response.end(`served ${++seen.requests}`));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(seen, { port: server.address().port });
}
