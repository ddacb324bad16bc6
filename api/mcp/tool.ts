import type { CallToolResult, Tool as ListedTool } from "@modelcontextprotocol/sdk/types.js";
import { type TxError, toTxError, ValidationError } from "../../core/errors.js";
import { type Fields, toJson, tryJson } from "../../core/text/json.js";
import { printable } from "../../core/text/printable.js";
import { suggest } from "../../core/text/words.js";
import { inputSchemaOf } from "../json-schema.js";
import type { Operation } from "../operation.js";
import type { ToolSpelling } from "../spelling.js";
import { anything } from "./readable.js";

/** An operation as MCP spells it. */
export interface Tool extends ToolSpelling<never> {
  operation: Operation;
}

export function describeTool({ name, operation, description, only, ownTask, adapter }: Tool): ListedTool {
  const { properties, required } = adapter?.schema ?? inputSchemaOf(operation);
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
    annotations: operation.writes ? { destructiveHint: operation.destructive } : { readOnlyHint: true },
  };
}

/** Calls a tool by way of something that performs its operation. A failure is a reply like any other. */
export async function callTool(
  tool: Tool,
  given: Fields,
  perform: (input: Fields) => Promise<unknown>,
): Promise<CallToolResult> {
  try {
    const output = await perform(inputFor(tool, given));
    const { data, image } = tool.present?.(output as never) ?? {
      data: Array.isArray(output) ? { [tool.operation.listKey ?? "items"]: output } : output,
    };
    const { content } = reply((tool.readable ?? anything)(output as never), data);
    return { content: image ? [...content, image] : content };
  } catch (thrown) {
    return failure(toTxError(thrown));
  }
}

export function failure(error: TxError): CallToolResult {
  return { ...reply(`error: ${error.message}\nhint: ${error.hint}`, { error }), isError: true };
}

function reply(readable: string, data: unknown): CallToolResult {
  return { content: [printable(readable), toJson(data)].map((text) => ({ type: "text", text })) };
}

function inputFor({ name, only, defaults, operation }: Tool, given: Fields): Fields {
  // Some tools say `id` and others `taskId`, and a model cannot be expected to remember which.
  const input = { ...defaults, ...given };
  const { shape } = operation.schema();
  for (const [wrong, right] of [
    ["id", "taskId"],
    ["taskId", "id"],
    ["text", "question"],
    ["text", "answer"],
    ["text", "content"],
    ["file", "files"],
  ] as const) {
    if (!(wrong in input) || wrong in shape || !(right in shape)) continue;
    input[right] ??= input[wrong];
    delete input[wrong];
  }
  const refused = only && Object.keys(input).find((key) => !only.includes(key));
  if (refused) throw new ValidationError(`${name} takes no "${refused}" here`, suggest(refused, only));
  // What is not JSON is left for the operation to refuse.
  if (typeof input.metadata === "string") input.metadata = tryJson(input.metadata) ?? input.metadata;
  return input;
}
