import type { Tool as ListedTool } from "@modelcontextprotocol/sdk/types.js";
import * as z from "zod/mini";
import { ValidationError } from "../../core/errors.js";
import { getRunRow } from "../../core/runs/run.js";
import { suggest } from "../../core/text/words.js";
import type { Call, Operation } from "../operation.js";

/** An operation as MCP spells it. */
export interface Tool {
  name: string;
  operation: Operation;
  /** The readable block of the reply. */
  readable(output: never): string;
  /** The JSON block is an object, so a list goes under this key. */
  listKey?: string;
  description?: string;
  /** The only inputs that it takes, where that is not all of them. */
  only?: readonly string[];
  defaults?: Record<string, unknown>;
  /** The input that is the run's own task when it is left out. */
  ownTask?: string;
}

export function tool<Output>(
  name: string,
  operation: Operation<unknown, Output>,
  readable: (output: Output) => string,
  more: Partial<Tool> = {},
): Tool {
  return { name, operation, readable, ...more };
}

export function describeTool({ name, operation, description, only, ownTask }: Tool): ListedTool {
  const { properties = {}, required = [] } = z.toJSONSchema(operation.schema(), {
    unrepresentable: "any",
    // What every JSON object satisfies would only cost the model tokens.
    override({ jsonSchema }) {
      delete jsonSchema.propertyNames;
      delete jsonSchema.additionalProperties;
    },
  });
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

/** The operation's input for a call of the tool. */
export async function inputFor(
  { name, only, ownTask, defaults, operation }: Tool,
  given: Record<string, unknown>,
  { workspace, caller }: Call,
): Promise<unknown> {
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
  if (typeof input.metadata === "string") input.metadata = parseOrKeep(input.metadata);

  const { runId } = caller;
  if (ownTask && runId)
    input[ownTask] ||= (await workspace.read(caller, (db) => getRunRow(db, runId))).task_id;
  return input;
}

/** What is not JSON is left for the operation to refuse. */
function parseOrKeep(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
