import type { Commands } from "../command.js";

export const commands: Commands = {
  "mcp-server": {
    summary: "Serve the project over MCP on stdin and stdout.",
    options: [
      ["--tools <groups>", "all, or groups with commas between; see docs/mcp.md", "many"],
      ["--run <id>", "speak for this run, with only the tools that it needs (default: TX_RUN_ID)"],
    ],
    async run(cli) {
      const { serveStdio } = await import("../../api/mcp/stdio.js");
      await serveStdio(cli.context, cli.options.tools as string[] | undefined);
    },
  },
};
