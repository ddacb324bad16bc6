import { tryJson } from "../../../core/text/json.js";
import { fields } from "../../../transcripts/fields.js";
import { acpDriver } from "../acp/driver.js";
import { unlessGiven, withSubcommand } from "../flags.js";
import { needs } from "./needs.js";

/** Left to itself, it asks only about paths outside its folder. */
const ASK_FIRST = { edit: "ask", bash: "ask", webfetch: "ask", task: "ask" };

export const opencode = acpDriver({
  name: "opencode",
  program: { command: "opencode", package: "opencode-ai", tested: "1.19.5" },
  otherModes: ["run"],
  arguments: (given) => [
    ...withSubcommand("acp", given),
    // Only its log tells of retries.
    ...unlessGiven(given, ["--print-logs"]),
    ...unlessGiven(given, ["--log-level"], "ERROR"),
  ],
  environment: ({ env }, { permissions }) => ({
    // It serves HTTP on loopback, through which any user of the machine could run commands.
    OPENCODE_SERVER_PASSWORD: env.OPENCODE_SERVER_PASSWORD || crypto.randomUUID(),
    ...(permissions === "read" && {
      OPENCODE_PERMISSION: JSON.stringify({
        ...fields(tryJson(env.OPENCODE_PERMISSION ?? "")),
        ...ASK_FIRST,
      }),
    }),
  }),
  // Its count of tokens is of the last request alone.
  counts: "dollars alone",
  dialect: {
    asides: { stderr: /^timestamp=.* message="stream error" .* small=false .* mode=primary / },
    retryIn: (aside) => /error\.error="?(?:AI_\w+: )?(.*?)"?$/.exec(aside)?.[1] ?? aside,
  },
  needs,
  files: ["AGENTS.md", "opencode.json", "opencode.jsonc"],
});
