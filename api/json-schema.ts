import * as z from "zod/mini";
import type { Operation } from "./operation.js";

export interface InputSchema {
  properties: Record<string, z.core.JSONSchema.JSONSchema>;
  required: string[];
}

const made = new Map<Operation, InputSchema>();

/** An operation's input as JSON Schema, for MCP, OpenAPI and the reading of query strings. */
export function inputSchemaOf(operation: Operation): InputSchema {
  const known = made.get(operation);
  if (known) return known;

  const { properties = {}, required = [] } = z.toJSONSchema(operation.schema(), {
    unrepresentable: "any",
    // What every JSON object satisfies would only cost a model tokens.
    override({ jsonSchema }) {
      delete jsonSchema.propertyNames;
      delete jsonSchema.additionalProperties;
    },
  });
  const schema = { properties: properties as InputSchema["properties"], required };
  made.set(operation, schema);
  return schema;
}
