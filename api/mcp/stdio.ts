import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import type { Call } from "../operation.js";
import { createMcpServer } from "./server.js";

/** Serves MCP on stdin and stdout. Resolves when stdin has closed and every request has been answered. */
export async function serveStdio(call: Call, groups?: readonly string[]): Promise<void> {
  const hangUp = new AbortController();
  const server = createMcpServer({ ...call, door: "mcp", signal: hangUp.signal }, groups);
  process.stdin.once("end", () => hangUp.abort());
  process.stdout.on("error", () => process.exit());

  await server.connect(new StdioServerTransport());
  await new Promise((resolve) => process.once("beforeExit", resolve));
}
