import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { expect, onTestFinished } from "vitest";
import { CLI } from "./project.js";

/** The MCP SDK's own client, talking to `tx mcp-server` in a project. */
export function connect({ dir, env }, extraEnv, ...flags) {
  return open(
    new StdioClientTransport({
      command: process.execPath,
      args: [CLI, "mcp-server", ...flags],
      cwd: dir,
      env: { ...env, ...extraEnv },
    }),
  );
}

/** The same, talking to `tx serve`. */
export function connectOverHttp(url, query = "") {
  return open(new StreamableHTTPClientTransport(new URL(`${url}/mcp${query}`)));
}

async function open(transport) {
  const client = new Client({ name: "test", version: "1" });
  await client.connect(transport);
  onTestFinished(() => client.close());

  const call = async (name, args) => {
    const { content, isError } = await client.callTool({ name, arguments: args });
    expect(content.map(({ type }) => type)).toEqual(["text", "text"]);
    return { readable: content[0].text, data: JSON.parse(content[1].text), isError };
  };
  return { client, call, data: async (name, args) => (await call(name, args)).data };
}
