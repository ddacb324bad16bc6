import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import {
  CallToolRequestSchema,
  type CallToolResult,
  ListToolsRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { NotFoundError, toTxError } from "../../core/errors.js";
import { toJson } from "../../core/text/json.js";
import { printable } from "../../core/text/printable.js";
import { suggest } from "../../core/text/words.js";
import { VERSION } from "../../core/version.js";
import { invoke } from "../invoke.js";
import type { Call } from "../operation.js";
import { servePrompts } from "./prompts.js";
import { serveResources } from "./resources.js";
import { describeTool, inputFor } from "./tool.js";
import { chooseTools } from "./tools.js";

/**
 * The MCP door. When the caller is a run, it offers only the few tools that a run needs. Aborting the
 * call's signal ends its waits and subscriptions.
 */
export function createMcpServer(call: Call, groups?: readonly string[]): Server {
  const isRun = call.caller.runId !== undefined;
  const { listed, callable } = chooseTools(isRun, groups);
  const capabilities = isRun ? { tools: {} } : { tools: {}, resources: { subscribe: true }, prompts: {} };
  const server = new Server({ name: "tx", version: VERSION }, { capabilities });

  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: listed.map(describeTool) }));
  server.setRequestHandler(CallToolRequestSchema, async ({ params }, request) => {
    try {
      const tool = callable.find(({ name }) => name === params.name);
      if (!tool)
        throw new NotFoundError(
          `unknown tool ${params.name}`,
          suggest(
            params.name,
            listed.map(({ name }) => name),
          ),
        );

      const signal = call.signal ? AbortSignal.any([call.signal, request.signal]) : request.signal;
      const output = await invoke(tool.operation, await inputFor(tool, params.arguments ?? {}, call), {
        ...call,
        signal,
      });
      return reply(
        tool.readable(output as never),
        Array.isArray(output) ? { [tool.listKey ?? "items"]: output } : output,
      );
    } catch (thrown) {
      const error = toTxError(thrown);
      return { ...reply(`error: ${error.message}\nhint: ${error.hint}`, { error }), isError: true };
    }
  });

  if (!isRun) serveResources(server, call);
  if (!isRun) servePrompts(server, call);
  return server;
}

function reply(readable: string, data: unknown): CallToolResult {
  return { content: [printable(readable), toJson(data)].map((text) => ({ type: "text", text })) };
}
