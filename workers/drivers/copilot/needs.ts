import type { Needs } from "../driver.js";

export function needs(): Needs {
  return {
    hosts: ["*.githubcopilot.com", "api.github.com"],
    // Not GH_TOKEN or GITHUB_TOKEN, which are seldom for it alone.
    variables: /^COPILOT_/,
    homes: [
      {
        path: ".copilot",
        variable: "COPILOT_HOME",
        settings: [
          ...["settings.json", "mcp-config.json", "lsp-config.json", "copilot-instructions.md"],
          ...["agents", "hooks", "installed-plugins", "instructions", "skills"],
        ],
        // Besides its login, this says which plugins run and which folders are trusted.
        copied: ["config.json"],
      },
    ],
  };
}
