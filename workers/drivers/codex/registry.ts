import { parse as parseToml } from "smol-toml";
import { fields } from "../../../transcripts/fields.js";
import type { Registry } from "../driver.js";

export const registry: Registry = {
  file: ".codex/config.toml",
  advice: "codex reads that file once you have trusted this project.",
  /** Appends, so that comments and layout stay. */
  add(text, { command, args }) {
    if (fields(parseToml(text).mcp_servers).tx) return null;

    const table = `[mcp_servers.tx]\ncommand = ${JSON.stringify(command)}\nargs = ${JSON.stringify(args)}\n`;
    const content = text.trim() === "" ? table : `${text}${text.endsWith("\n") ? "" : "\n"}\n${table}`;
    parseToml(content);
    return content;
  },
};
