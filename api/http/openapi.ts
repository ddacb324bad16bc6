import { VERSION } from "../../core/version.js";
import { CATALOGUE } from "../catalogue.js";
import { inputSchemaOf } from "../json-schema.js";
import { type ReplySchemas, readReplySchemas, type Schema } from "./replies.js";
import { ROUTES, type Route } from "./routes.js";

const json = (schema: object): object => ({ "application/json": { schema } });
const CALLER = [{ $ref: "#/components/parameters/actor" }, { $ref: "#/components/parameters/run" }];
const OR_ERROR = { default: { $ref: "#/components/responses/error" } };

/** The routes as OpenAPI 3.1. A request's shape is from its operation's schema, and a reply's from its type. */
export function openApiDocument(): object {
  const replies = readReplySchemas();
  const paths: Record<string, Record<string, object>> = {};
  for (const route of ROUTES) {
    const path = route.path.replace(/:(\w+)/g, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: describe(route, replies) };
  }

  return {
    openapi: "3.1.0",
    info: { title: "tx", version: VERSION },
    security: [{}, { token: [] }],
    paths: { ...paths, ...otherPaths(replies) },
    components: {
      schemas: replies.named,
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
      parameters: {
        actor: { name: "x-tx-actor", in: "header", schema: { enum: ["agent", "human"], default: "agent" } },
        run: {
          name: "x-tx-run",
          in: "header",
          description: "the run that calls",
          schema: { type: "string" },
        },
      },
      responses: {
        error: { description: "The cause, and what to do about it.", content: json(replies.others.error) },
      },
    },
  };
}

function describe(route: Route, replies: ReplySchemas): object {
  const { method, path, operation, status, isFile } = route;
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
    parameters: [...parameters, ...CALLER],
    ...(inBody.length > 0 && {
      requestBody: {
        required: needed.length > 0,
        content: json({
          type: "object",
          properties: Object.fromEntries(inBody.map(([name, schema]) => [name, opened(schema)])),
          required: needed,
          additionalProperties: false,
        }),
      },
    }),
    responses: {
      [status]: isFile
        ? {
            description: "The file itself.",
            content: { "*/*": { schema: { type: "string", format: "binary" } } },
          }
        : { description: "The result, as the CLI's --json has it.", content: json(replyOf(route, replies)) },
      ...OR_ERROR,
    },
  };
}

/** Generators of clients take an object that lists no fields for one that may have none. */
function opened(schema: Schema): Schema {
  if (schema.anyOf) return { ...schema, anyOf: schema.anyOf.map(opened) };
  return schema.type === "object" && !schema.properties ? { ...schema, additionalProperties: true } : schema;
}

function replyOf({ operation, key, more }: Route, replies: ReplySchemas): Schema {
  const result = replies.results[operation.name];
  if (!result) throw new Error(`the build derived no reply for ${operation.name}`);
  if (!key) return result;

  const { required = [], properties } = (more && replies.more[operation.name]) ?? {};
  return { type: "object", required: [key, ...required], properties: { [key]: result, ...properties } };
}

/** The routes that are not one operation's. */
function otherPaths({ results, others }: ReplySchemas): object {
  const served = (operationId: string, summary: string, content: object, rest: object): object => ({
    operationId,
    summary,
    tags: ["server"],
    ...rest,
    responses: { 200: { description: "The result.", content }, ...OR_ERROR },
  });
  const anyResult = [...new Map(Object.values(results).map((one) => [JSON.stringify(one), one])).values()];
  const eventId = { description: "begin after this event", schema: { type: "integer", minimum: 0 } };

  return {
    "/health": {
      get: served("server.health", "Say that the server is up.", json(others.health), { security: [] }),
    },
    "/api/events": {
      get: served(
        "server.events",
        "Follow every change, as server-sent events. The schema is that of each event's data.",
        { "text/event-stream": { schema: others.event } },
        {
          parameters: [
            { name: "last-event-id", in: "header", ...eventId },
            { name: "after", in: "query", ...eventId },
          ],
        },
      ),
    },
    "/api/operations/{name}": {
      post: served(
        "server.operation",
        "Perform any operation, with its whole input as the body. Its result is under no key.",
        json({ anyOf: anyResult }),
        {
          parameters: [
            { name: "name", in: "path", required: true, schema: { enum: [...CATALOGUE.keys()] } },
            ...CALLER,
          ],
          requestBody: { content: json(opened({ type: "object" })) },
        },
      ),
    },
  };
}
