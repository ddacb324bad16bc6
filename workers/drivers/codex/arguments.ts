import type { Fields } from "../../../core/text/json.js";
import { fields } from "../../../transcripts/fields.js";
import type { Turn } from "../driver.js";
import { hasFlag, unlessGiven, withSubcommand } from "../flags.js";
import { layersOf } from "./config.js";

const OWN_SANDBOX = [
  "-s",
  "--sandbox",
  "--full-auto",
  "--yolo",
  "--dangerously-bypass-approvals-and-sandbox",
];

/** The user's arguments, then whatever they lack for a supervised run. The prompt's place comes next. */
export function codexArguments(given: readonly string[], turn: Turn): string[] {
  const setting = (key: string, value: string): string[] =>
    given.some((arg) => arg.startsWith(`${key}=`)) ? [] : ["-c", `${key}=${value}`];

  const layers = layersOf(given, turn);
  // A flag outranks the config, where a user may have chosen more freedom.
  const keepsMode = choosesSandbox(given) || (turn.server && sandboxMode(layers) === "danger-full-access");

  return [
    // With its daemon, codex's servers would outlive the terminal.
    ...(turn.hooksFile ? [...given, ...unlessGiven(given, ["--no-daemon"])] : headless(given)),
    ...(turn.inherited?.args ?? []),
    ...(keepsMode ? [] : ["-s", modeFor(turn)]),
    ...setting("approval_policy", '"never"'),
    // A login shell may reset the PATH, and lose `tx` and the user's tools.
    ...setting("allow_login_shell", "false"),
    ...(turn.server ? serverTables(turn.server, layers).flatMap(([key, table]) => setting(key, table)) : []),
    ...unlessGiven(given, ["-m", "--model"], turn.model),
    ...(turn.resume ? ["resume", turn.resume] : []),
  ];
}

export function overrideWarnings(given: readonly string[], place: Pick<Turn, "cwd" | "env">): string[] {
  return !choosesSandbox(given) && sandboxMode(layersOf(given, place)) === "read-only"
    ? [
        "codex's config sets sandbox_mode to read-only, in which no task can be done, so tx passes `-s workspace-write`",
      ]
    : [];
}

function modeFor({ server, isConfined }: Turn): string {
  if (!server) return "read-only";
  // Inside tx's sandbox, its own may run no command at all.
  return isConfined ? "danger-full-access" : "workspace-write";
}

function choosesSandbox(given: readonly string[]): boolean {
  return hasFlag(given, ...OWN_SANDBOX, "sandbox_mode");
}

function sandboxMode(layers: readonly Fields[]): unknown {
  return layers.find((layer) => layer.sandbox_mode)?.sandbox_mode;
}

function headless(given: readonly string[]): string[] {
  return [
    ...withSubcommand(
      "exec",
      given.filter((arg) => arg !== "-"),
    ),
    ...unlessGiven(given, ["--json"]),
    ...unlessGiven(given, ["--skip-git-repo-check"]),
  ];
}

/** codex merges a table into the user's of that name. One that would change the run's server is switched off. */
function serverTables(
  server: NonNullable<Turn["server"]>,
  layers: readonly Fields[],
): Array<[string, string]> {
  const theirs = layers.flatMap((layer) => Object.keys(fields(fields(layer.mcp_servers).tx)));
  if (theirs.every((key) => key === "command" || key === "args"))
    return [["mcp_servers.tx", serverTable(server)]];
  return [
    ["mcp_servers.tx.enabled", "false"],
    ["mcp_servers.tx_run", serverTable(server)],
  ];
}

/** JSON strings, and lists of them, are also TOML. */
function serverTable({ command, args, envNames }: NonNullable<Turn["server"]>): string {
  const own = Object.entries({ command, args, env_vars: envNames }).map(
    ([key, value]) => `${key}=${JSON.stringify(value)}`,
  );
  return `{${own.join(",")},required=true,startup_timeout_sec=60,default_tools_approval_mode="approve"}`;
}
