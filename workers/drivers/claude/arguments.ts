import { readFileSync } from "node:fs";
import type { Fields } from "../../../core/text/json.js";
import { shellWord } from "../../../core/text/words.js";
import { fields, list } from "../../../transcripts/fields.js";
import type { Turn } from "../driver.js";
import { hasFlag, serverConfig, unlessGiven } from "../flags.js";

/** Enough to read, edit and test a project. */
const ALLOWED_TOOLS = "Bash,Read,Edit,Write,Glob,Grep,NotebookEdit";
const READING_TOOLS = "Glob,Grep";

/** The user's arguments, then whatever they lack for a supervised run. */
export function claudeArguments(given: readonly string[], turn: Turn): string[] {
  const { server } = turn;
  const ownMode = ["--permission-mode", "--dangerously-skip-permissions"];
  const tools = [
    ...(hasFlag(given, "--allowedTools", "--allowed-tools") ? [] : [server ? ALLOWED_TOOLS : READING_TOOLS]),
    server ? "mcp__tx" : "Read",
  ];

  return [
    ...(turn.hooksFile ? withHooks(given, turn.hooksFile, turn.inherited?.settings) : headless(given)),
    // It would move the work to a worktree of its own, from which nothing lands.
    ...["--disallowedTools", "EnterWorktree"],
    ...unlessGiven(given, ownMode, server ? "acceptEdits" : "default"),
    ...["--allowedTools", tools.join(",")],
    ...(server ? ["--mcp-config", serverConfig(server)] : []),
    ...unlessGiven(given, ["--model"], turn.model),
    ...(turn.budgetUsd && !turn.hooksFile
      ? unlessGiven(given, ["--max-budget-usd"], `${turn.budgetUsd}`)
      : []),
    ...(turn.resume ? ["--resume", turn.resume] : []),
  ];
}

function headless(given: readonly string[]): string[] {
  return [
    ...given,
    ...unlessGiven(given, ["-p", "--print"]),
    ...unlessGiven(given, ["--output-format"], "stream-json"),
    ...unlessGiven(given, ["--verbose"]),
    // Otherwise a long reply looks like a stall.
    ...unlessGiven(given, ["--include-partial-messages"]),
  ];
}

/** Adds tx's hooks, for this session alone, to any `--settings` of the user's. Only the status line is told the cost. */
function withHooks(given: readonly string[], hooksFile: string, inherited: Fields = {}): string[] {
  const words = given.flatMap((word) =>
    word.startsWith("--settings=") ? ["--settings", word.slice(11)] : word,
  );
  const at = words.indexOf("--settings");
  const [, own = "{}"] = at === -1 ? [] : words.splice(at, 2);
  const settings = fields(JSON.parse(own.trimStart().startsWith("{") ? own : readFileSync(own, "utf8")));

  const append = { type: "command", command: `printf '%s\\n' "$(cat)" >> ${shellWord(hooksFile)}` };
  const hooks = { ...fields(settings.hooks) };
  for (const event of ["SessionStart", "Stop", "StopFailure"])
    hooks[event] = [...list(hooks[event]), { hooks: [append] }];
  return [...words, "--settings", JSON.stringify({ statusLine: append, ...inherited, ...settings, hooks })];
}
