import { ALIASES, moduleOf } from "./registry.js";

/** What was asked for. All that is no command, a misspelling included, goes to help. */
export interface Route {
  /** A module in `commands/`, or `help`. */
  module: string;
  /** The words that name the command. */
  words: string[];
  argv: string[];
}

/** What the shells' completion scripts call. */
export const COMPLETE = "__complete";

export function route(argv: readonly string[]): Route {
  if (argv[0] === COMPLETE) return { module: "help", words: [COMPLETE], argv: argv.slice(1) };
  const { words, flags, rest } = splitName(argv);
  if (words[0] === "help") return route([...words.slice(1), ...rest, ...flags, "--help"]);

  for (let length = words.length; length > 0; length--) {
    const name = words.slice(0, length).join(" ");
    const remaining = [...flags, ...words.slice(length), ...rest];
    if (Object.hasOwn(ALIASES, name)) return route([...(ALIASES[name]?.split(" ") ?? []), ...remaining]);

    const module = moduleOf(name);
    if (module) return { module, words: words.slice(0, length), argv: remaining };
  }
  return { module: "help", words, argv: [...flags, ...rest] };
}

/** The first two words, the global flags that come before or between them, and everything after. */
function splitName(argv: readonly string[]): { words: string[]; flags: string[]; rest: string[] } {
  const words: string[] = [];
  const flags: string[] = [];
  const rest = [...argv];

  for (let next = rest[0]; next !== undefined && words.length < 2; next = rest[0]) {
    if (next === "--db") flags.push(...rest.splice(0, 2));
    else if (next === "--json" || next.startsWith("--db=")) flags.push(...rest.splice(0, 1));
    else if (next.startsWith("-")) break;
    else words.push(...rest.splice(0, 1));
  }
  return { words, flags, rest };
}
