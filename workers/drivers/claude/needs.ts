import { lstatSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isInside } from "../../../core/project/checkout.js";
import type { Fields } from "../../../core/text/json.js";
import { fields } from "../../../transcripts/fields.js";
import type { Environment } from "../../environment.js";
import { readRecord } from "../../git/files.js";
import type { Needs } from "../driver.js";
import { claudeConfigFile } from "./config.js";

export function needs(env: Environment): Needs {
  return {
    hosts: ["api.anthropic.com", "platform.claude.com", "claude.ai"],
    variables: /^(ANTHROPIC_|CLAUDE_CODE_|DISABLE_|MAX_THINKING_TOKENS$|(API|MCP|BASH_\w+)_TIMEOUT)/,
    homes: [
      {
        path: ".claude",
        variable: "CLAUDE_CONFIG_DIR",
        settings: ["settings.json", "CLAUDE.md", "rules", "agents", "commands", "skills", "plugins", "hooks"],
        login: [".credentials.json"],
        seed: (directory, cwd) => copyConfig(join(directory, ".claude.json"), cwd, env),
      },
    ],
  };
}

/** claude writes its config as it runs, so it gets a copy, without what that says of other projects. */
function copyConfig(copy: string, cwd: string, env: Environment): void {
  const config = readRecord<Fields>(claudeConfigFile({ cwd }, env));
  if (!config || lstatSync(copy, { throwIfNoEntry: false })) return;
  const projects = Object.entries(fields(config.projects)).filter(([path]) => isInside(cwd, path));
  writeFileSync(copy, JSON.stringify({ ...config, projects: Object.fromEntries(projects) }), {
    flag: "wx",
    mode: 0o600,
  });
}
