import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { CallToolRequestSchema, ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { NotFoundError } from "../../core/errors.js";
import { getRunRow } from "../../core/runs/run.js";
import { suggest } from "../../core/text/words.js";
import { VERSION } from "../../core/version.js";
import { invoke } from "../invoke.js";
import type { Call } from "../operation.js";
import { servePrompts } from "./prompts.js";
import { serveResources } from "./resources.js";
import { callTool, describeTool, failure } from "./tool.js";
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
  server.setRequestHandler(CallToolRequestSchema, ({ params }, request) => {
    const tool = callable.find(({ name }) => name === params.name);
    if (!tool)
      return failure(
        new NotFoundError(
          `unknown tool ${params.name}`,
          suggest(
            params.name,
            listed.map(({ name }) => name),
          ),
        ),
      );

    const signal = call.signal ? AbortSignal.any([call.signal, request.signal]) : request.signal;
    return callTool(tool, params.arguments ?? {}, async (input) => {
      const { runId } = call.caller;
      if (tool.ownTask && runId)
        input[tool.ownTask] ||= call.socket
          ? process.env.TX_TASK_ID
          : (await call.workspace.read(call.caller, (db) => getRunRow(db, runId))).task_id;
      return invoke(tool.operation, (await tool.adapter?.adapt(input, call)) ?? input, { ...call, signal });
    });
  });

  if (!isRun) serveResources(server, call);
  if (!isRun) servePrompts(server, call);
  return server;
}
