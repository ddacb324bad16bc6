import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf, ValidationError } from "../../core/errors.js";
import { replaceFile } from "../../core/project/user-file.js";
import { decodeText } from "../../core/text/decode.js";
import { ownCommand } from "../installation.js";
import type { Registry, Server } from "./driver.js";

/** A change to the file in which an agent looks for a project's MCP servers. */
export interface Registration {
  agent: string;
  path: string;
  /** The file's new text, or null when it already names a `tx` server. */
  content: string | null;
}

/** Works out the change without making it, so that a broken file stops everything before any write. */
export function planRegistration(agent: string, registry: Registry, root: string): Registration {
  const path = join(root, registry.file);
  const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);

  try {
    const content = registry.add(decodeText(bytes), serverCommand(root));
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

function serverCommand(root: string): Server {
  const [command, ...args] = ownCommand(root);
  return { command, args: [...args, "mcp-server"] };
}
