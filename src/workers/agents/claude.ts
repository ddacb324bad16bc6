import { unlessGiven } from "./flags.js";
import type { Turn } from "./turn.js";

/** Enough to read, edit and test a project. */
const ALLOWED_TOOLS = "Bash,Read,Edit,Write,Glob,Grep,NotebookEdit";
const READING_TOOLS = "Glob,Grep";

/** The user's arguments, then whatever they lack for a supervised run. */
export function claudeArguments(given: readonly string[], turn: Turn): string[] {
  const { server } = turn;
  const ownMode = ["--permission-mode", "--dangerously-skip-permissions"];
  const tools = [
    ...unlessGiven(given, ["--allowedTools", "--allowed-tools"], [server ? ALLOWED_TOOLS : READING_TOOLS]),
    server ? "mcp__tx" : "Read",
  ];

  return [
    ...given,
    ...unlessGiven(given, ["-p", "--print"], ["-p"]),
    ...unlessGiven(given, ["--output-format"], ["--output-format", "stream-json"]),
    ...unlessGiven(given, ["--verbose"], ["--verbose"]),
    ...unlessGiven(given, ownMode, ["--permission-mode", server ? "acceptEdits" : "default"]),
    ...["--allowedTools", tools.join(",")],
    ...(server
      ? [
          "--mcp-config",
          JSON.stringify({ mcpServers: { tx: { command: server.command, args: server.args } } }),
        ]
      : []),
    ...(turn.model ? unlessGiven(given, ["--model"], ["--model", turn.model]) : []),
    ...(turn.budgetUsd
      ? unlessGiven(given, ["--max-budget-usd"], ["--max-budget-usd", `${turn.budgetUsd}`])
      : []),
    ...(turn.resume ? ["--resume", turn.resume] : []),
  ];
}
