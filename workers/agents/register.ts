import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse as parseToml } from "smol-toml";
import { messageOf, ValidationError } from "../../core/errors.js";
import { replaceFile } from "../../core/project/user-file.js";
import { decodeText } from "../../core/text/decode.js";
import { isFields } from "../../core/text/json.js";
import { fields } from "../../transcripts/fields.js";
import { ownCommand } from "../installation.js";
import type { Driver } from "./profile.js";

/** A change to the file in which an agent looks for a project's MCP servers. */
export interface Registration {
  agent: Driver;
  path: string;
  /** The file's new text, or null when it already names a `tx` server. */
  content: string | null;
}

/** Works out the change without making it, so that a broken file stops everything before any write. */
export function planRegistration(agent: Driver, root: string): Registration {
  const path = join(root, agent === "claude" ? ".mcp.json" : ".codex/config.toml");
  const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);

  try {
    const content = (agent === "claude" ? addToJson : addToToml)(decodeText(bytes), serverCommand(root));
    return {
      agent,
      path,
      content: content && bytes.includes("\r") ? content.replaceAll("\n", "\r\n") : content,
    };
  } catch (error) {
    throw new ValidationError(
      `cannot add tx to ${path}: ${messageOf(error).split("\n", 1)[0]}`,
      "mend that file and run this again; it was left as it is",
      "invalid_config",
    );
  }
}

export function applyRegistration({ path, content }: Registration): void {
  if (content !== null) replaceFile(path, content);
}

interface Server {
  command: string;
  args: string[];
}

function serverCommand(root: string): Server {
  const [command, ...args] = ownCommand(root);
  return { command, args: [...args, "mcp-server"] };
}

function addToJson(text: string, server: Server): string | null {
  const config: unknown = text.trim() === "" ? {} : JSON.parse(text);
  if (!isFields(config) || !isFields(config.mcpServers ?? {}))
    throw new Error("it does not hold an object of servers");
  if (fields(config.mcpServers).tx) return null;

  const indent = /^[ \t]+/m.exec(text)?.[0] ?? 2;
  return `${JSON.stringify({ ...config, mcpServers: { ...fields(config.mcpServers), tx: server } }, null, indent)}\n`;
}

/** Appends, so that comments and layout stay. */
function addToToml(text: string, { command, args }: Server): string | null {
  if (fields(parseToml(text).mcp_servers).tx) return null;

  const table = `[mcp_servers.tx]\ncommand = ${JSON.stringify(command)}\nargs = ${JSON.stringify(args)}\n`;
  const content = text.trim() === "" ? table : `${text}${text.endsWith("\n") ? "" : "\n"}\n${table}`;
  parseToml(content);
  return content;
}
