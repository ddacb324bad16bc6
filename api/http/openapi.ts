import { VERSION } from "../../core/version.js";
import { inputSchemaOf } from "../json-schema.js";
import { ROUTES, type Route } from "./routes.js";

const json = (schema: object): object => ({ "application/json": { schema } });
const TEXT = { type: "string" };

/** The routes as OpenAPI 3.1, with each request's shape taken from its operation's schema. */
export function openApiDocument(): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of ROUTES) {
    const path = route.path.replace(/:(\w+)/g, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: describe(route) };
  }

  const error = {
    type: "object",
    required: ["code", "message", "hint"],
    properties: { code: TEXT, message: TEXT, hint: TEXT },
  };
  return {
    openapi: "3.1.0",
    info: { title: "tx", version: VERSION },
    security: [{}, { token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
      parameters: {
        actor: { name: "x-tx-actor", in: "header", schema: { enum: ["agent", "human"], default: "agent" } },
      },
      responses: {
        error: {
          description: "The cause, and what to do about it.",
          content: json({ type: "object", properties: { error } }),
        },
      },
    },
  };
}

function describe({ method, path, operation, status, key, isFile }: Route): object {
  const { properties, required } = inputSchemaOf(operation);
  const isInPath = (name: string): boolean => path.split("/").includes(`:${name}`);
  const hasBody = method !== "GET" && method !== "DELETE";
  const inputs = Object.entries(properties).filter(([name]) => name !== "retriever" && name !== "inject");

  const inBody = hasBody ? inputs.filter(([name]) => !isInPath(name)) : [];
  const parameters = inputs
    .filter(([name]) => isInPath(name) || !hasBody)
    .map(([name, { description, ...schema }]) => ({
      name,
      in: isInPath(name) ? "path" : "query",
      required: isInPath(name) || required.includes(name),
      description,
      schema,
    }));
  const needed = required.filter((name) => !isInPath(name));
  const isShared = ROUTES.find((other) => other.operation === operation)?.path !== path;

  return {
    operationId: isShared
      ? `${operation.name}.${path.split("/")[2]}${path.includes(":") ? "One" : "All"}`
      : operation.name,
    summary: operation.description,
    tags: [path.split("/")[2]],
    parameters: [...parameters, { $ref: "#/components/parameters/actor" }],
    ...(inBody.length > 0 && {
      requestBody: {
        required: needed.length > 0,
        content: json({
          type: "object",
          properties: Object.fromEntries(inBody),
          required: needed,
          additionalProperties: false,
        }),
      },
    }),
    responses: {
      [status]: isFile
        ? { description: "The file itself.", content: { "*/*": {} } }
        : {
            description: "The result, as the CLI's --json has it.",
            content: json(key ? { type: "object", required: [key], properties: { [key]: {} } } : {}),
          },
      default: { $ref: "#/components/responses/error" },
    },
  };
}
