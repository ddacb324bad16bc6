import { unlessGiven } from "./flags.js";
import type { Turn } from "./turn.js";

/** Enough to read, edit and test a project. */
const ALLOWED_TOOLS = "Bash,Read,Edit,Write,Glob,Grep,NotebookEdit";

/** The user's arguments, then whatever they lack for a supervised run. */
export function claudeArguments(given: readonly string[], turn: Turn): string[] {
  const { command, args } = turn.server;
  const ownMode = ["--permission-mode", "--dangerously-skip-permissions"];
  const tools = [...unlessGiven(given, ["--allowedTools", "--allowed-tools"], [ALLOWED_TOOLS]), "mcp__tx"];

  return [
    ...given,
    ...unlessGiven(given, ["-p", "--print"], ["-p"]),
    ...unlessGiven(given, ["--output-format"], ["--output-format", "stream-json"]),
    ...unlessGiven(given, ["--verbose"], ["--verbose"]),
    ...unlessGiven(given, ownMode, ["--permission-mode", "acceptEdits"]),
    ...["--allowedTools", tools.join(",")],
    ...["--mcp-config", JSON.stringify({ mcpServers: { tx: { command, args } } })],
    ...(turn.model ? unlessGiven(given, ["--model"], ["--model", turn.model]) : []),
    ...(turn.budgetUsd
      ? unlessGiven(given, ["--max-budget-usd"], ["--max-budget-usd", `${turn.budgetUsd}`])
      : []),
    ...(turn.resume ? ["--resume", turn.resume] : []),
  ];
}
