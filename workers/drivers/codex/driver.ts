import { text } from "../../../transcripts/fields.js";
import type { Driver } from "../driver.js";
import { commandLine } from "../invocation.js";
import { codexArguments, overrideWarnings } from "./arguments.js";
import { histories, historyOf } from "./history.js";
import { needs } from "./needs.js";
import { codexAdapter } from "./output.js";
import { registry } from "./registry.js";
import { CodexRelay } from "./relay.js";
import { shareSettings } from "./share.js";

export const codex: Driver = {
  name: "codex",
  program: { command: "codex", package: "@openai/codex", tested: "0.177.3" },
  format: {
    name: "codex",
    adapter: codexAdapter,
    recognises: (record) => /^(thread|turn|item)\./.test(text(record.type)),
    hasTurns: true,
    counts: "tokens",
    hidesReplies: true,
    history: historyOf,
  },
  invoke(profile, turn) {
    // The mark by which the relay finds its history.
    const marked = turn.hooksFile ? { ...turn, prompt: `${turn.prompt}\n(${turn.runId})` } : turn;
    return commandLine(profile, marked, (given, prompt) => [
      ...codexArguments(given, turn),
      ...(prompt.length > 0 ? prompt : ["-"]),
    ]);
  },
  warnings: overrideWarnings,
  shareSettings,
  relay: ({ env, runId, resume }) => new CodexRelay(env, runId, resume),
  histories,
  needs,
  billingKeys: ["CODEX_API_KEY", "OPENAI_API_KEY"],
  nesting: /^CODEX_(SANDBOX|SANDBOX_NETWORK_DISABLED|THREAD_ID|SESSION_ID|CI|INTERNAL_ORIGINATOR_OVERRIDE)$/,
  files: ["AGENTS.md", "AGENTS.override.md", ".codex"],
  pinFile: "AGENTS.md",
  registry,
};
