import { ValidationError } from "../core/errors.js";
import { VERSION } from "../core/version.js";
import { ALIASES, loadCommand, NAMES } from "./registry.js";
import { STDOUT, write } from "./terminal/output.js";
import { type Line, render, tone } from "./terminal/text.js";

type Row = [commands: string, purpose: string];

const JOBS: Record<string, Row[]> = {
  "Plan the work": [
    ["add, update, delete", "create and change tasks"],
    ["block, unblock", "make one task wait for another"],
    ["score, label, group-context", "rank tasks, tag them, share context"],
  ],
  "Run it": [
    ["worker start", "run a swarm of agents over the tasks"],
    ["worker stop|pause|resume|scale", "steer it from another terminal"],
    ["run cancel, reset", "stop one run; try a task again"],
    ["ready, claim, done", "or take tasks in a loop of your own"],
    ["claim:renew, claim:release", "keep or give up a claim"],
  ],
  "See what happens": [
    ["status, worker list", "what is running, and what needs you"],
    ["list, show, tree, why", "tasks, and why one is not running"],
    ["children, blockers, blocking, path", "a task's neighbours"],
    ["trace, usage", "runs, their transcripts and their cost"],
  ],
  "Look after the project": [
    ["init, mcp-server", "set up; reach tx from claude or codex"],
    ["coordinator, gc", "recover from crashes; remove old run files"],
  ],
};

/** Prints the version, the help of a group with these commands, or with none, that of tx itself. */
export async function showHelp(members: string[], flags: string[]): Promise<void> {
  if (flags.some((flag) => ["--version", "-V", "-v"].includes(flag))) return write(STDOUT, `${VERSION}\n`);

  const unknown = flags.find((flag) => flag.startsWith("-") && !/^(-h|--help|--json|--db(=.*)?)$/.test(flag));
  if (unknown)
    throw new ValidationError(
      `unknown option '${unknown}'`,
      "options follow the command; `tx --help` lists those",
    );
  write(STDOUT, render(members.length > 0 ? await groupHelp(members) : overview(), STDOUT));
}

function overview(): Line[] {
  const width = Math.max(...Object.values(JOBS).flatMap((rows) => rows.map(([commands]) => commands.length)));
  return [
    "tx runs a swarm of coding agents over a graph of tasks.",
    "",
    "Usage: tx <command> [options]",
    ...Object.entries(JOBS).flatMap(([job, rows]) => [
      "",
      tone("bold", job),
      ...rows.map((row) => entry(row, width)),
    ]),
    "",
    "Every command takes --json, --db <path> and --help. A unique prefix serves as an id.",
  ];
}

async function groupHelp(members: string[]): Promise<Line[]> {
  const [group] = (members[0] ?? "").split(" ");
  const rows: Row[] = [];
  for (const name of members) {
    const target = ALIASES[name] ?? name;
    const summary = NAMES.includes(target)
      ? (await loadCommand(target)).summary
      : `The same as \`tx ${target}\`.`;
    rows.push([name.slice(name.indexOf(" ") + 1), summary]);
  }

  const width = Math.max(...rows.map(([name]) => name.length));
  return [`Usage: tx ${group} <command> [options]`, "", ...rows.map((row) => entry(row, width))];
}

function entry([commands, purpose]: Row, width: number): Line {
  return ["  ", tone("cyan", commands.padEnd(width)), `  ${purpose}`];
}
