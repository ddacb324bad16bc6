import { isFields } from "../../../core/text/json.js";
import { fields } from "../../../transcripts/fields.js";
import type { Registry } from "../driver.js";

export const registry: Registry = {
  file: ".mcp.json",
  advice: "claude asks you to approve the server the first time that you start it here.",
  add(text, server) {
    const config: unknown = text.trim() === "" ? {} : JSON.parse(text);
    if (!isFields(config) || !isFields(config.mcpServers ?? {}))
      throw new Error("it does not hold an object of servers");
    if (fields(config.mcpServers).tx) return null;

    const indent = /^[ \t]+/m.exec(text)?.[0] ?? 2;
    return `${JSON.stringify({ ...config, mcpServers: { ...fields(config.mcpServers), tx: server } }, null, indent)}\n`;
  },
};
