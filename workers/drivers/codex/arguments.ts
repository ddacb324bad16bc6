import type { Turn } from "../driver.js";
import { unlessGiven } from "../flags.js";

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

  const hasSandbox = given.some((arg) => arg.startsWith("sandbox_mode="));

  return [
    // With its daemon, codex's servers would outlive the terminal.
    ...(turn.hooksFile
      ? [...given, ...unlessGiven(given, ["--no-daemon"], ["--no-daemon"])]
      : headless(given)),
    ...(turn.inherited?.args ?? []),
    ...(hasSandbox
      ? []
      : unlessGiven(given, OWN_SANDBOX, ["-s", turn.server ? "workspace-write" : "read-only"])),
    ...setting("approval_policy", '"never"'),
    ...(turn.server ? setting("mcp_servers.tx", serverTable(turn.server)) : []),
    ...(turn.model ? unlessGiven(given, ["-m", "--model"], ["-m", turn.model]) : []),
    ...(turn.resume ? ["resume", turn.resume] : []),
  ];
}

function headless(given: readonly string[]): string[] {
  return [
    ...withSubcommand(given.filter((arg) => arg !== "-")),
    ...unlessGiven(given, ["--json"], ["--json"]),
    ...unlessGiven(given, ["--skip-git-repo-check"], ["--skip-git-repo-check"]),
  ];
}

/** Puts `exec` before the first option, and so after the name of any wrapper script. */
function withSubcommand(given: string[]): string[] {
  if (given.includes("exec")) return given;
  const firstOption = given.findIndex((arg) => arg.startsWith("-"));
  return given.toSpliced(firstOption === -1 ? given.length : firstOption, 0, "exec");
}

/** JSON strings, and lists of them, are also TOML. */
function serverTable({ command, args, envNames }: NonNullable<Turn["server"]>): string {
  const own = Object.entries({ command, args, env_vars: envNames }).map(
    ([key, value]) => `${key}=${JSON.stringify(value)}`,
  );
  return `{${own.join(",")},required=true,startup_timeout_sec=60,default_tools_approval_mode="approve"}`;
}
