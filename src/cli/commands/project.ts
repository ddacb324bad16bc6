import { init } from "../../api/operations/project.js";
import type { Commands } from "../command.js";
import { dim, nearby } from "../views/common.js";

const TRUST = {
  claude: "claude asks you to approve the server the first time that you start it here.",
  codex: "codex reads that file once you have trusted this project.",
};

export const commands: Commands = {
  init: {
    summary: "Create the project's database. The first write does this too.",
    options: [
      ["--claude", "register the MCP server for Claude Code, in .mcp.json"],
      ["--codex", "register the MCP server for codex, in .codex/config.toml"],
    ],
    async run(cli) {
      await cli.print(
        await cli.call(init, { claude: cli.options.claude, codex: cli.options.codex }),
        (result) => [
          `${result.created ? "Initialized" : "Already initialized:"} tx database at ${nearby(result.database)}`,
          ...result.registered.flatMap(({ agent, path, changed }) =>
            changed
              ? [`Added the tx MCP server to ${nearby(path)}`, dim(`  ${TRUST[agent]}`)]
              : [`${nearby(path)} already names a tx server`],
          ),
        ],
      );
    },
  },
};
