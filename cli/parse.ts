import { CommanderError, Command as Parser } from "commander";
import { ValidationError } from "../core/errors.js";
import type { Command } from "./command.js";
import { STDOUT, write } from "./terminal/output.js";

export interface Parsed {
  args: string[];
  options: Record<string, unknown>;
}

/** Parses a command's own arguments. Returns nothing when help was asked for, and has been printed. */
export function parseArguments(name: string, command: Command, argv: string[]): Parsed | undefined {
  const parser = buildParser(name, command);

  try {
    parser.parse(argv, { from: "user" });
    return { args: parser.args, options: parser.opts() };
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;

    const [message = "", guess] = error.message.replace(/^error: /, "").split("\n");
    const usage = `usage: tx ${name} ${parser.usage()}; \`tx ${name} --help\` says more`;
    const advice =
      error.code === "commander.excessArguments" ? `put text with spaces in quotes; ${usage}` : usage;
    throw new ValidationError(message.replace(/\.$/, ""), guess?.replace(/^\(D(.*)\)$/, "d$1") ?? advice);
  }
}

function buildParser(name: string, command: Command): Parser {
  const parser = new Parser(`tx ${name}`)
    .description(command.summary)
    .exitOverride()
    .configureOutput({ writeOut: (text) => write(STDOUT, text), outputError: () => {} });
  if (command.takesDashes) parser.allowUnknownOption();
  if (command.args) parser.arguments(command.args);

  for (const [flags, help, many] of command.options ?? []) {
    const gather = (value: string, earlier: string[] = []): string[] =>
      earlier.concat(many === "many" ? value.split(",") : value);
    if (many) parser.option(flags, help, gather);
    else parser.option(flags, help);
  }
  return parser
    .option("--json", "print JSON")
    .option("--db <path>", "a file or a postgres:// URL (default: TX_DB, else the nearest .tx/tasks.db)")
    .helpOption("-h, --help", "print this help");
}
