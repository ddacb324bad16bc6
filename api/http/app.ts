import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { ArtifactContent } from "../../core/artifacts/artifact.js";
import {
  type ErrorCode,
  NotFoundError,
  type TxError,
  toTxError,
  ValidationError,
} from "../../core/errors.js";
import { toJson } from "../../core/text/json.js";
import { VERSION } from "../../core/version.js";
import type { Workspace } from "../../core/workspace.js";
import { installedFolder } from "../../workers/installation.js";
import { operationNamed } from "../catalogue.js";
import { invoke } from "../invoke.js";
import type { Call } from "../operation.js";
import { ownPagesOnly, requireToken } from "./access.js";
import { serveArtifact } from "./artifact.js";
import { confineTo } from "./confine.js";
import { streamEvents } from "./events.js";
import { McpSessions } from "./mcp.js";
import { openApiDocument } from "./openapi.js";
import { bodyOf, callerIn, inputIn } from "./request.js";
import { fixedFirst, ROUTES } from "./routes.js";

const MAX_BODY_MB = 8;

const STATUSES: Partial<Record<ErrorCode, number>> = {
  invalid_input: 400,
  invalid_config: 400,
  ambiguous_id: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  cycle: 409,
  already_claimed: 409,
  claim_lost: 409,
  invalid_state: 409,
  database_busy: 503,
  disk_full: 503,
};

const HEADERS = {
  "content-security-policy":
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

const ASSETS = { "app.js": "text/javascript", "app.css": "text/css", "icon.svg": "image/svg+xml" };

export interface AppOptions {
  workspace: Workspace;
  isOnLoopback: boolean;
  token?: string;
  /** Aborted when the server is to stop. */
  closing: AbortSignal;
  onEvent?: Call["onEvent"];
}

/** The HTTP door: REST, events, MCP and the dashboard. */
export function createApp({ workspace, isOnLoopback, token, closing, onEvent }: AppOptions): Hono {
  const app = new Hono({ strict: false });
  const mcp = new McpSessions();
  const admit = confineTo(workspace);
  const callFor = (context: Context, door: Call["door"]): Call => ({
    workspace,
    door,
    admit,
    onEvent,
    caller: callerIn(context),
    signal: context.req.raw.signal,
  });
  closing.addEventListener("abort", () => void mcp.close());

  app.onError((thrown) => failure(toTxError(thrown)));
  app.notFound(({ req }) =>
    failure(new NotFoundError(`there is no route ${req.method} ${req.path}`, "/openapi.json lists them")),
  );
  app.use(ownPagesOnly(isOnLoopback));

  // These say nothing of the project, so they need no token.
  app.get("/health", () => reply({ status: "ok", version: VERSION }));
  for (const path of ["/openapi.json", "/api/openapi.json"]) app.get(path, () => reply(openApiDocument()));
  for (const [name, type] of Object.entries(ASSETS)) app.get(`/${name}`, () => asset(name, type));
  for (const path of [
    "/",
    "/attention",
    "/now",
    "/queue",
    "/tasks/*",
    "/graph",
    "/new",
    "/runs/*",
    "/memory",
  ])
    app.get(path, () => asset("index.html", "text/html"));

  const tooLarge = new ValidationError(
    `the body is larger than the limit of ${MAX_BODY_MB} MB`,
    "put it in a file in the project, and give its path",
  );
  app.use(
    requireToken(token),
    bodyLimit({ maxSize: MAX_BODY_MB * 1024 * 1024, onError: () => failure(tooLarge, 413) }),
  );

  app.get("/api/events", (context) => streamEvents(context, workspace, closing));
  app.all("/mcp", (context) => mcp.handle(context, callFor(context, "mcp")));
  // What TxClient and the dashboard use: any operation, with its input and its result as they are.
  app.post("/api/operations/:name", async (context) =>
    reply(
      await invoke(operationNamed(context.req.param("name")), await bodyOf(context), callFor(context, "sdk")),
    ),
  );

  for (const { method, path, operation, status, key, more, isFile } of fixedFirst(ROUTES)) {
    app.on(method, path, async (context) => {
      const input = await inputIn(context, operation);
      if (method === "GET" && input.inject)
        throw new ValidationError("a GET writes no file", "leave out inject");
      const output = await invoke(operation, input, callFor(context, "api"));
      if (isFile) return serveArtifact(output as ArtifactContent, HEADERS);
      return reply(key ? { [key]: output, ...more?.(output as never, input) } : output, status);
    });
  }
  return app;
}

function reply(body: unknown, status = 200, headers: Record<string, string> = {}): Response {
  return new Response(toJson(body ?? null), {
    status,
    headers: { ...HEADERS, ...headers, "content-type": "application/json; charset=utf-8" },
  });
}

function failure(error: TxError, status = STATUSES[error.code] ?? 500): Response {
  return reply({ error }, status, status === 401 ? { "www-authenticate": "Bearer" } : {});
}

function asset(name: string, type: string): Response {
  return new Response(readFileSync(join(installedFolder("dashboard"), name)), {
    headers: { ...HEADERS, "content-type": `${type}; charset=utf-8` },
  });
}
