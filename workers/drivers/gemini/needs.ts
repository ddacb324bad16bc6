import { join } from "node:path";
import type { Environment } from "../../environment.js";
import type { Needs } from "../driver.js";

export function needs(env: Environment): Needs {
  return {
    hosts: ["generativelanguage", "cloudcode-pa", "oauth2", "www"].map((name) => `${name}.googleapis.com`),
    variables:
      /^(GEMINI_(?!CLI_HOME$|SANDBOX)|GOOGLE_(API_KEY$|CLOUD_(PROJECT|LOCATION)|GEMINI_|GENAI_|VERTEX_))/,
    homes: [
      {
        path: ".gemini",
        source: env.GEMINI_CLI_HOME && join(env.GEMINI_CLI_HOME, ".gemini"),
        settings: [
          ...["settings.json", ".env", "GEMINI.md", "trustedFolders.json", "gemini-credentials.json"],
          ...["agents", "commands", "extensions", "policies", "skills"],
        ],
        login: ["oauth_creds.json", "google_accounts.json"],
      },
    ],
  };
}
