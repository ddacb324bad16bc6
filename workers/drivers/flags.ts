import type { Server } from "./driver.js";

/** Whether any of the flags is among the arguments, alone or as `--flag=value`. */
export function hasFlag(args: readonly string[], ...flags: string[]): boolean {
  return args.some((arg) => flags.includes(arg.split("=", 1)[0] ?? ""));
}

/** The first flag with its values. Nothing if the user has given any of the flags, or if a value is missing. */
export function unlessGiven(
  args: readonly string[],
  flags: string[],
  ...values: Array<string | undefined>
): string[] {
  return hasFlag(args, ...flags) || !values.every(Boolean) ? [] : ([flags[0], ...values] as string[]);
}

/** What the last of these flags is set to. */
export function flagValue(args: readonly string[], ...flags: string[]): string | undefined {
  const at = args.findLastIndex((arg) => hasFlag([arg], ...flags));
  const arg = args[at];
  return arg?.includes("=") ? arg.slice(arg.indexOf("=") + 1) : arg && args[at + 1];
}

/** Puts a subcommand before the first option, and so after the name of any wrapper script. */
export function withSubcommand(name: string, given: string[]): string[] {
  if (given.includes(name)) return given;
  const firstOption = given.findIndex((arg) => arg.startsWith("-"));
  return given.toSpliced(firstOption === -1 ? given.length : firstOption, 0, name);
}

/** The run's server, in the JSON that several agents take as a flag's value. */
export function serverConfig({ command, args }: Server, more: object = {}): string {
  return JSON.stringify({ mcpServers: { tx: { command, args, ...more } } });
}
