import * as z from "zod";
import { type ClientOptions, TxClient } from "./api/client/client.js";
import { sendOf } from "./api/client/send.js";
import { callTool, describeTool } from "./api/mcp/tool.js";
import { chooseTools } from "./api/mcp/tools.js";

/** A tool as `createSdkMcpServer` of @anthropic-ai/claude-agent-sdk takes it. */
export interface AgentSdkTool {
  name: string;
  description: string;
  inputSchema: Record<string, z.ZodType>;
  annotations?: { readOnlyHint?: boolean; destructiveHint?: boolean };
  handler(
    args: Record<string, unknown>,
    extra?: unknown,
  ): Promise<{ content: Array<{ type: "text"; text: string }>; isError?: boolean }>;
}

export interface ToolOptions extends ClientOptions {
  /** The client to go through, such as a hook's `ctx.tx`. Default: a new one with the other options. */
  client?: TxClient;
  /** Groups of tools, as for `tx mcp-server --tools`. */
  tools?: readonly string[];
}

/** The `tx_*` tools of the MCP server, to run in this process. */
export function createTxTools({ client, tools, ...options }: ToolOptions = {}): AgentSdkTool[] {
  const send = sendOf(client ?? new TxClient(options));

  return chooseTools(false, tools).listed.map((tool) => {
    const { name, description = "", inputSchema, annotations } = describeTool(tool);
    const handler = (args: Record<string, unknown>, extra?: { signal?: AbortSignal }): Promise<unknown> =>
      callTool(tool, args, (input) => send(tool.operation, input, extra?.signal));
    const { shape } = z.fromJSONSchema(inputSchema as z.core.JSONSchema.JSONSchema) as z.ZodObject;
    return {
      name,
      description,
      inputSchema: shape,
      annotations,
      handler: handler as AgentSdkTool["handler"],
    };
  });
}
