import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const PROGRAMS = new Set(
  `npm npx pnpm yarn bun bunx deno node tsc tsx jest vitest eslint biome make just cargo go python python3 pytest ruff mypy uv poetry tox bundle rake rspec
  mvn gradle dotnet swift mix php composer docker git tx sh bash test true false exit cd echo grep ls cat diff cmp curl sleep touch if for set export`.split(
    /\s+/,
  ),
);
/** Words that sentences have, and commands only between quotes. */
const GRAMMAR =
  /(?<=^|\s)(?:the|is|are|should|must|that|sure|shows|passes|succeeds|returns|works|without)(?=[\s.,]|$)/i;

/** The shell command that follows `verify:`, or nothing if that is a sentence, which a shell would always fail. */
export function commandIn(given: string): string | undefined {
  const text = given.trim();
  const [, code] = /^`([^`]+)`\.?$/.exec(text) ?? [];
  if (code) return code;

  const unquoted = text.replace(/"[^"]*"|'[^']*'(?!\w)|\s#.*/g, "").trim();
  const [first = "", ...rest] = unquoted.split(/\s+/);
  if (text === "" || text.startsWith("`") || /^(none|n\/a|manual(ly)?|tbd|-)$/i.test(text)) return undefined;
  const isShell = /&&|\|\||\s[|<>]\s|\$[({\w]|;\s*(then|do)\b/.test(unquoted);
  if (isShell) return text;
  if (GRAMMAR.test(unquoted)) return undefined;

  const isProgram = !/^\p{L}[\p{L}\d]*[,.:]?$/u.test(first) || PROGRAMS.has(first) || isOnPath(first);
  const isOneWord =
    /^[a-z][a-z\d]*$/.test(first) && (rest.length === 0 || rest.some((word) => /^-+\w|\//.test(word)));
  return isProgram || isOneWord ? text : undefined;
}

function isOnPath(program: string): boolean {
  return (process.env.PATH ?? "").split(delimiter).some((folder) => existsSync(join(folder, program)));
}
