import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect, onTestFinished } from "vitest";
import { CLI } from "./project.js";

/** The MCP SDK's own client, talking to `tx mcp-server` in a project. */
export async function connect({ dir, env }, extraEnv, ...flags) {
  const client = new Client({ name: "test", version: "1" });
  const server = {
    command: process.execPath,
    args: [CLI, "mcp-server", ...flags],
    cwd: dir,
    env: { ...env, ...extraEnv },
  };
  await client.connect(new StdioClientTransport(server));
  onTestFinished(() => client.close());

  const call = async (name, args) => {
    const { content, isError } = await client.callTool({ name, arguments: args });
    expect(content.map(({ type }) => type)).toEqual(["text", "text"]);
    return { readable: content[0].text, data: JSON.parse(content[1].text), isError };
  };
  return { client, call, data: async (name, args) => (await call(name, args)).data };
}
