import { ValidationError } from "../core/errors.js";
import { nearest } from "../core/text/words.js";
import { Invocation } from "./invocation.js";
import { parseArguments } from "./parse.js";
import { ALIASES, loadCommand, NAMES } from "./registry.js";

/** Finds the command that the arguments name, loads it alone, and runs it. */
export async function route(argv: readonly string[]): Promise<void> {
  const { words, flags, rest } = splitName(argv);
  if (words[0] === "help") return route([...words.slice(1), ...flags, ...rest, "--help"]);

  for (const length of [2, 1]) {
    const name = words.slice(0, length).join(" ");
    const remaining = [...flags, ...words.slice(length), ...rest];
    if (Object.hasOwn(ALIASES, name)) return route([...(ALIASES[name]?.split(" ") ?? []), ...remaining]);
    if (words.length >= length && NAMES.includes(name)) return run(name, remaining);
  }

  const [group, subcommand] = words;
  const members = [...NAMES, ...Object.keys(ALIASES)].filter((name) => name.startsWith(`${group} `));
  if (subcommand || (group && members.length === 0)) throw unknownCommand(words, members);

  const { showHelp } = await import("./help.js");
  await showHelp(members, [...flags, ...rest]);
}

async function run(name: string, argv: string[]): Promise<void> {
  const command = await loadCommand(name);
  const parsed = parseArguments(name, command, argv);
  if (!parsed) return;

  const invocation = new Invocation(parsed.args, parsed.options);
  try {
    await command.run(invocation);
  } finally {
    await invocation.close();
  }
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

function unknownCommand(words: string[], members: string[]): ValidationError {
  const [group = "", subcommand = ""] = words;
  if (members.length > 0) {
    const match = nearest(
      subcommand,
      members.map((name) => name.slice(group.length + 1)),
    );
    const hint = match ? `did you mean \`tx ${group} ${match}\`?` : `\`tx ${group} --help\` lists them`;
    return new ValidationError(`unknown command "${group} ${subcommand}"`, hint);
  }

  const match =
    nearest(
      group,
      NAMES.map((name) => name.split(" ")[0] ?? name),
    ) ?? NAMES.find((name) => name.endsWith(` ${group}`));
  return new ValidationError(
    `unknown command "${group}"`,
    match ? `did you mean \`tx ${match}\`?` : "`tx --help` lists them",
  );
}
