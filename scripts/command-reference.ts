// Writes docs/commands.md from the commands' own declarations. With --check, fails if it is out of date.
import { readFileSync, writeFileSync } from "node:fs";
import { findCommand } from "../cli/all-commands.js";
import { ALIASES, NAMES } from "../cli/registry.js";

const PATH = new URL("../docs/commands.md", import.meta.url);

const INTRODUCTION = `# Commands

\`npm run docs\` writes this page from the commands' declarations.

- Every command takes \`--json\`, \`--db <path>\` and \`--help\`.
- Stdout carries the result alone. Progress and errors go to stderr.
- The exit code is 0 for success, 1 for an error and 2 for something not found.
- With \`--json\`, an error is \`{"error":{"code","message","hint"}}\` on stderr.
- A unique prefix serves as an id. A text argument of \`-\` is read from stdin.
- Durations read \`500ms\`, \`30s\`, \`5m\`, \`2h\` or \`7d\`.
- Control characters in any text are printed as \`\\u001b\` escapes. \`NO_COLOR\` turns colour off.
`;

const sections = [INTRODUCTION];
const firstWord = (name: string): string => name.replace(/[ :].*/, "");
for (const name of NAMES.toSorted((left, right) => firstWord(left).localeCompare(firstWord(right), "en"))) {
  const { summary = "", args = "", options = [] } = (await findCommand(name)) ?? {};
  const rows = options.map(([flags, help]) => `| \`${flags}\` | ${help.replaceAll("|", "\\|")} |\n`);
  const table = rows.length > 0 ? `\n| Option | Meaning |\n|---|---|\n${rows.join("")}` : "";
  sections.push(`## \`${`tx ${name} ${args}`.trim()}\`\n\n${summary}\n${table}`);
}

const aliases = Object.entries(ALIASES).map(([alias, name]) => `| \`${alias}\` | \`${name}\` |\n`);
const page = [...sections, `## Other spellings\n\n| Alias | Command |\n|---|---|\n${aliases.join("")}`].join(
  "\n",
);

if (!process.argv.includes("--check")) writeFileSync(PATH, page);
else if (readFileSync(PATH, "utf8") !== page)
  throw new Error("docs/commands.md is out of date: run `npm run docs`");
