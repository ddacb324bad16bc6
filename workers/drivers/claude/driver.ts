import { isFields } from "../../../core/text/json.js";
import type { Driver } from "../driver.js";
import { hasFlag } from "../flags.js";
import { commandLine } from "../invocation.js";
import { claudeArguments } from "./arguments.js";
import { histories, historyFiles } from "./history.js";
import { needs } from "./needs.js";
import { claudeAdapter } from "./output.js";
import { registry } from "./registry.js";
import { ClaudeRelay } from "./relay.js";
import { LOCAL_SETTINGS } from "./servers.js";
import { shareSettings } from "./share.js";

export const claude: Driver = {
  name: "claude",
  program: { command: "claude", package: "@anthropic-ai/claude-code", tested: "2.1.353" },
  format: {
    name: "claude",
    adapter: claudeAdapter,
    recognises: (record) => isFields(record.message) || record.subtype === "init",
    hasTurns: true,
    counts: "dollars",
    history: (id, env) => ({ files: () => historyFiles(id, env) }),
  },
  invoke: (profile, turn) =>
    commandLine(profile, turn, (given, prompt) => [
      ...claudeArguments(given, turn),
      ...(prompt.length > 0 ? ["--", ...prompt] : []),
    ]),
  takesBudget: (given) => !hasFlag(given, "--max-budget-usd"),
  shareSettings,
  relay: ({ hooksFile, resume }) => new ClaudeRelay(hooksFile, resume !== undefined),
  histories,
  needs,
  billingKeys: ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"],
  nesting:
    /^(CLAUDECODE|CLAUDE_(PID|PROJECT_DIR|ENV_FILE|AGENT_SDK_VERSION)|CLAUDE_CODE_(ENTRYPOINT|SSE_PORT|SESSION_ID|CHILD_SESSION|EXECPATH|MESSAGING_\w+|SESSION_ATTENDED))$/,
  files: ["CLAUDE.md", "CLAUDE.local.md", ".claude", ".mcp.json"],
  writes: [LOCAL_SETTINGS],
  pinFile: "CLAUDE.md",
  registry,
};
