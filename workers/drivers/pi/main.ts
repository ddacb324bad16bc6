import { homedir } from "node:os";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Fields } from "../../../core/text/json.js";
import { text } from "../../../transcripts/fields.js";
import type { Server } from "../driver.js";
import { type Request, refusalOf } from "../permissions.js";
import { REFUSED, SETTINGS_VARIABLE, type Settings } from "./settings.js";

// An extension that runs inside pi, which has no flag for an MCP server and asks nobody for permission.

interface Pi {
  registerMcpServer(name: string, server: Server & { exposure: "direct" }): void;
  on(event: "tool_call", handler: (call: ToolCall) => { block: true; reason: string } | undefined): void;
}

interface ToolCall {
  toolName: string;
  input: Fields;
}

const ACTIONS: Record<string, Request["action"]> = {
  read: "read",
  grep: "read",
  find: "read",
  ls: "read",
  write: "write",
  edit: "write",
  bash: "execute",
};

export default function extend(pi: Pi): void {
  const { server, policy } = JSON.parse(process.env[SETTINGS_VARIABLE] ?? "") as Settings;
  if (server) pi.registerMcpServer("tx", { command: server.command, args: server.args, exposure: "direct" });

  pi.on("tool_call", (call) => {
    const refusal = refusalOf(requestOf(call), policy);
    return refusal ? { block: true, reason: REFUSED + refusal } : undefined;
  });
}

function requestOf({ toolName, input }: ToolCall): Request {
  const action = Object.hasOwn(ACTIONS, toolName) ? ACTIONS[toolName] : undefined;
  if (!action) return { action: toolName.startsWith("mcp__tx__") ? "report" : "other", paths: [] };

  // As pi's own tools read a path.
  const path = text(input.path)
    .replace(/^@/, "")
    .replace(/^~(?=\/|$)/, homedir);
  return { action, paths: [path.startsWith("file://") ? fileURLToPath(path) : resolve(path)] };
}
