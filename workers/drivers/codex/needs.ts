import { fields, text } from "../../../transcripts/fields.js";
import type { Environment } from "../../environment.js";
import type { Needs } from "../driver.js";
import { configFile, readConfig } from "./config.js";

export function needs(env: Environment): Needs {
  const config = readConfig(configFile("/", env));
  const key = text(fields(fields(config.model_providers)[text(config.model_provider)]).env_key);
  return {
    hosts: ["api.openai.com", "chatgpt.com", "auth.openai.com"],
    variables: new RegExp(`^(OPENAI_|CODEX_${/^\w+$/.test(key) ? `|${key}$` : ""})`),
    homes: [
      {
        path: ".codex",
        variable: "CODEX_HOME",
        settings: ["config.toml", "AGENTS.md", "AGENTS.override.md", "hooks.json", "rules", "prompts"],
        login: ["auth.json"],
      },
    ],
  };
}
