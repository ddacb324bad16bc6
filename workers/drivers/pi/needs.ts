import type { Needs } from "../driver.js";
import { PROVIDERS } from "../providers.js";

export function needs(): Needs {
  return {
    hosts: ["pi.dev", ...PROVIDERS.hosts],
    variables: new RegExp(`^PI_(?!CODING_AGENT_SESSION_DIR$)|${PROVIDERS.variables.source}`),
    homes: [
      {
        path: ".pi/agent",
        variable: "PI_CODING_AGENT_DIR",
        settings: [
          ...["settings.json", "models.json", "mcp.json", "AGENTS.md", "SYSTEM.md", "APPEND_SYSTEM.md"],
          ...["extensions", "skills", "prompts", "npm", "git", "bin"],
        ],
        login: ["auth.json"],
      },
    ],
  };
}
