import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import {
  CallToolRequestSchema,
  type CallToolResult,
  type Tool as ListedTool,
  ListToolsRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import * as z from "zod/mini";
import { NotFoundError, toTxError, ValidationError } from "../../core/errors.js";
import { getRunRow } from "../../core/runs/run.js";
import { printable } from "../../core/text/printable.js";
import { suggest } from "../../core/text/words.js";
import { VERSION } from "../../core/version.js";
import { invoke } from "../invoke.js";
import type { Call } from "../operation.js";
import { RUN_TOOLS, TOOLS, type Tool } from "./tools.js";

/** The MCP door. When the caller is a run, it offers only the few tools that a run needs. */
export function createMcpServer(call: Call): Server {
  const tools = call.caller.runId ? RUN_TOOLS : TOOLS;
  const server = new Server({ name: "tx", version: VERSION }, { capabilities: { tools: {} } });

  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: tools.map(describeTool) }));
  server.setRequestHandler(CallToolRequestSchema, async ({ params }) => {
    try {
      const tool = tools.find(({ name }) => name === params.name);
      if (!tool)
        throw new NotFoundError(
          `unknown tool ${params.name}`,
          suggest(
            params.name,
            tools.map(({ name }) => name),
          ),
        );

      const output = await invoke(tool.operation, await inputFor(tool, params.arguments ?? {}, call), call);
      return reply(
        tool.readable(output as never),
        Array.isArray(output) ? { [tool.listKey ?? "items"]: output } : output,
      );
    } catch (thrown) {
      const error = toTxError(thrown);
      return { ...reply(`error: ${error.message}\nhint: ${error.hint}`, { error }), isError: true };
    }
  });
  return server;
}

function reply(readable: string, data: unknown): CallToolResult {
  return { content: [printable(readable), JSON.stringify(data)].map((text) => ({ type: "text", text })) };
}

function describeTool({ name, operation, description, only, ownTask }: Tool): ListedTool {
  const { properties = {}, required = [] } = z.toJSONSchema(operation.schema(), { unrepresentable: "any" });
  const offered = Object.entries(properties).filter(([key]) => !only || only.includes(key));
  const needed = required.filter((key) => key !== ownTask);

  return {
    name,
    description: description ?? operation.description,
    inputSchema: {
      type: "object",
      properties: Object.fromEntries(offered) as Record<string, object>,
      ...(needed.length > 0 && { required: needed }),
    },
    annotations: operation.writes
      ? { destructiveHint: operation.destructive === true }
      : { readOnlyHint: true },
  };
}

async function inputFor(
  tool: Tool,
  given: Record<string, unknown>,
  { workspace, caller }: Call,
): Promise<unknown> {
  const { only, ownTask, operation } = tool;
  const refused = only && Object.keys(given).find((key) => !only.includes(key));
  if (refused) throw new ValidationError(`${tool.name} takes no "${refused}" here`, suggest(refused, only));

  // Some tools say `id` and others `taskId`, and a model cannot be expected to remember which.
  const input = { ...given };
  const { shape } = operation.schema();
  for (const [wrong, right] of [
    ["id", "taskId"],
    ["taskId", "id"],
  ] as const) {
    if (!(wrong in input) || wrong in shape || !(right in shape)) continue;
    input[right] ??= input[wrong];
    delete input[wrong];
  }

  const { runId } = caller;
  if (ownTask && runId)
    input[ownTask] ||= (await workspace.read(caller, (db) => getRunRow(db, runId))).task_id;
  return input;
}
