import { hidePasswords } from "../core/project/database-url.js";
import type { Command, Commands } from "./command.js";
import { reportFailure } from "./failure.js";
import { Invocation } from "./invocation.js";
import { parseArguments } from "./parse.js";
import type { Route } from "./route.js";

/** Makes the entry point of a module's bundle, which the launcher calls. */
export function program(commands: Commands): (route: Route) => void {
  return ({ words, argv }) => {
    const name = words.join(" ");
    // Setting the title writes over the command line that `ps` shows.
    if (argv.some((arg) => hidePasswords(arg) !== arg)) process.title = `tx ${name}`;
    run(name, commands[name] as Command, argv).catch((error: unknown) => reportFailure(error, argv));
  };
}

async function run(name: string, command: Command, argv: string[]): Promise<void> {
  const parsed = parseArguments(name, command, argv);
  if (!parsed) return;

  const invocation = new Invocation(parsed.args, parsed.options);
  try {
    await command.run(invocation);
  } finally {
    await invocation.close();
  }
}
