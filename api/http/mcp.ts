import { randomUUID } from "node:crypto";
import { WebStandardStreamableHTTPServerTransport as Transport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import type { Context } from "hono";
import { createMcpServer } from "../mcp/server.js";
import type { Call } from "../operation.js";

/** Clients seldom say goodbye, so past this many the one that was heard from longest ago is dropped. */
const MAX_SESSIONS = 200;

/** MCP over streamable HTTP. A session keeps the caller and the `?tools=` that it began with. */
export class McpSessions {
  readonly #sessions = new Map<string, Transport>();

  async handle({ req }: Context, call: Call): Promise<Response> {
    const id = req.header("mcp-session-id");
    if (!id) return this.#begin(req.raw, call, req.query("tools")?.split(","));

    const transport = this.#sessions.get(id);
    if (!transport)
      return Response.json(
        { jsonrpc: "2.0", id: null, error: { code: -32001, message: "Session not found" } },
        { status: 404 },
      );
    this.#sessions.delete(id);
    this.#sessions.set(id, transport);
    return transport.handleRequest(req.raw);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#sessions.values()].map((transport) => transport.close()));
  }

  async #begin(request: Request, call: Call, groups?: string[]): Promise<Response> {
    const ended = new AbortController();
    const server = createMcpServer({ ...call, signal: ended.signal }, groups);
    const transport: Transport = new Transport({
      sessionIdGenerator: randomUUID,
      onsessioninitialized: async (id) => {
        this.#sessions.set(id, transport);
        if (this.#sessions.size > MAX_SESSIONS) await this.#sessions.values().next().value?.close();
      },
    });
    server.onclose = () => {
      this.#sessions.delete(transport.sessionId ?? "");
      ended.abort();
    };

    await server.connect(transport);
    return transport.handleRequest(request);
  }
}
