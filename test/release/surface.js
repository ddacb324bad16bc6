// What programs can rely on, as subjects and their parts. `npm run surface` adds what is new to surface.txt.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { ROUTES } from "../../api/http/routes.js";
import { inputSchemaOf } from "../../api/json-schema.js";
import { describeTool } from "../../api/mcp/tool.js";
import { chooseTools } from "../../api/mcp/tools.js";
import { findCommand } from "../../cli/all-commands.js";
import { ALIASES, NAMES } from "../../cli/registry.js";
import { TxClient } from "../../index.js";
import { optionEntries } from "../../runtime/settings/options.js";

const PATH = fileURLToPath(new URL("surface.txt", import.meta.url));
const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

/** Each fact is `subject: part`. */
export async function presentFacts() {
  const subjects = [...(await commands()), ...doors(), ...(await library())];
  return subjects.flatMap(([subject, parts]) => parts.map((part) => `${subject}: ${part}`));
}

export function releasedFacts() {
  return [...readFileSync(PATH, "utf8").matchAll(/^(.+?): (.*)$/gm)].flatMap(([, subject, parts]) =>
    parts.split(" ").map((part) => `${subject}: ${part}`),
  );
}

/** Whether a released fact holds. What a subject asks of its caller may be renamed or relaxed. */
export function holds(fact, present) {
  const [, subject, asked] = /^(.+): \((.*)\)$/.exec(fact) ?? [];
  if (!subject) return present.has(fact);
  const now = [...present].find((found) => found.startsWith(`${subject}: (`))?.slice(subject.length + 3, -1);
  if (now === undefined) return false;
  if (!subject.startsWith("command "))
    return now.split(",").every((name) => name === "" || asked.split(",").includes(name));

  const [before, after] = [asked, now].map((args) => args.match(/<[^>]*>|\[[^\]]*\]/g) ?? []);
  return (
    before.every((arg, at) => after[at] && (!arg.includes("...") || after[at].includes("..."))) &&
    after.every((arg, at) => arg.startsWith("[") || before[at]?.startsWith("<"))
  );
}

async function commands() {
  const subjects = Object.entries(ALIASES).map(([alias, name]) => [
    `alias ${alias}`,
    [name.replaceAll(" ", "+")],
  ]);
  for (const name of NAMES) {
    const { args = "", options = [] } = await findCommand(name);
    const flags = options.flatMap(([spelling]) => {
      const value = { "<": "=", "[": "[=]" }[/[<[]/.exec(spelling)?.[0]] ?? "";
      return spelling.match(/(?<=^| )-[\w-]+/g).map((flag) => flag + value);
    });
    subjects.push([`command ${name}`, [`(${args.replaceAll(" ", "")})`, ...flags]]);
  }
  return subjects;
}

function doors() {
  const tools = (kind, { listed }) =>
    listed.map((tool) => [`${kind} ${tool.name}`, inputsOf(describeTool(tool).inputSchema)]);
  return [
    ...tools("tool", chooseTools(false, ["all"])),
    ...tools("run's tool", chooseTools(true)),
    ...ROUTES.map(({ method, path, operation, status, key = "" }) => [
      `route ${method} ${path}`,
      [`${status}{${key}}`, ...inputsOf(inputSchemaOf(operation))],
    ]),
  ];
}

/** What is required is one fact, so that requiring more takes that fact away. */
function inputsOf({ properties, required = [] }) {
  const kinds = ({ anyOf, enum: values, type = "any" }) => anyOf?.flatMap(kinds) ?? values ?? [type].flat();
  const inputs = Object.entries(properties).flatMap(([name, schema]) =>
    kinds(schema).map((kind) => `${name}=${kind}`),
  );
  return [`(${required.toSorted()})`, ...inputs];
}

async function library() {
  const subjects = [["runWorker", optionEntries().map(([name]) => name)]];
  for (const entry of ["index", "effect", "agent-sdk", "testing"]) {
    const values = Object.keys(await import(`../../${entry}.ts`));
    const types = [...read(`${entry}.ts`).matchAll(/export type \{([^}]+)|\b(?:type|interface) (\w+)/g)];
    const names = types.flatMap(([, many, one]) => (many ?? one).match(/\w+/g));
    subjects.push([`exports ${entry}`, [...values, ...names].sort()]);
  }

  const client = new TxClient({ apiUrl: "http://127.0.0.1" });
  const groups = Object.entries(client).map(([group, methods]) => [
    `TxClient.${group}`,
    Object.keys(methods),
  ]);
  return [
    ...subjects,
    ["TxClient", [...Object.keys(client), "close"].filter((name) => name in client)],
    ...groups,
  ];
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const subjects = new Map();
  for (const fact of new Set([...releasedFacts(), ...(await presentFacts())])) {
    const [subject, part] = fact.split(": ");
    subjects.set(subject, [...(subjects.get(subject) ?? []), part]);
  }
  const lines = [...subjects].map(([subject, parts]) => `${subject}: ${parts.join(" ")}\n`);
  writeFileSync(PATH, lines.sort().join(""));
}
