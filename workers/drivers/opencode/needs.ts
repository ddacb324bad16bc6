import { join } from "node:path";
import type { Environment } from "../../environment.js";
import type { Needs } from "../driver.js";
import { PROVIDERS } from "../providers.js";

export function needs(env: Environment): Needs {
  const under = (variable: string): string | undefined => env[variable] && join(env[variable], "opencode");
  return {
    hosts: ["opencode.ai", "*.opencode.ai", ...PROVIDERS.hosts],
    variables: new RegExp(`^OPENCODE_|${PROVIDERS.variables.source}`),
    homes: [
      {
        path: ".config/opencode",
        source: under("XDG_CONFIG_HOME"),
        settings: [
          ...["opencode.json", "opencode.jsonc", "config.json", "AGENTS.md"],
          ...["package.json", "package-lock.json", "node_modules"],
          ...["agent", "command", "plugin", "skill", "tool"].flatMap((name) => [name, `${name}s`]),
        ],
      },
      { path: ".local/share/opencode", source: under("XDG_DATA_HOME"), login: ["auth.json"] },
      // With no model in its config, it takes the one that was last chosen.
      { path: ".local/state/opencode", source: under("XDG_STATE_HOME"), copied: ["model.json"] },
    ],
  };
}
