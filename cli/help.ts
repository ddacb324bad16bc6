import { ValidationError } from "../core/errors.js";
import { locateProject } from "../core/project/locate.js";
import { printableLine } from "../core/text/printable.js";
import { nearest, oneLine } from "../core/text/words.js";
import { VERSION } from "../core/version.js";
import { Workspace } from "../core/workspace.js";
import { findCommand } from "./all-commands.js";
import type { Command } from "./command.js";
import { complete } from "./completion/candidates.js";
import { reportFailure } from "./failure.js";
import { program } from "./program.js";
import { ALIASES, NAMES } from "./registry.js";
import { COMPLETE, type Route } from "./route.js";
import { STDOUT, write } from "./terminal/output.js";
import { type Line, render, tone } from "./terminal/text.js";

type Row = [commands: string, purpose: string];

/** The overview. A command whose first word is not here is listed after these, with its summary. */
const JOBS: Record<string, Row[]> = {
  "Plan the work": [
    ["import, plan, decompose", "load a plan, or have an agent write one"],
    ["add, update, delete, restore", "create and change tasks"],
    ["block, unblock, score, label", "order and tag them"],
    ["group-context, pin", "tell some agents something, or all"],
    ["learning, memory, context, recall", "keep what is learnt, and find it again"],
    ["verify, gate, guard", "say what must pass, and what must wait"],
  ],
  "Run it": [
    ["worker start", "run a swarm of agents over the tasks"],
    ["worker stop|pause|resume|scale", "steer it from another terminal"],
    ["run peek|say|attach", "look at an agent, or talk to it"],
    ["run cancel, reset, handoff", "stop a run, try again, or pass a task on"],
    ["ready, claim, done, checkpoint", "or take tasks in a loop of your own"],
  ],
  "Have your say": [
    ["report, attention", "what happened, and what waits for you"],
    ["diff, retry, cancel, revert", "read a task's work, and act on it"],
    ["ask, answer, review, decision", "questions, finished work and choices"],
    ["send, inbox, ack, outbox, wait", "messages, and waiting for things"],
    ["doc, invariant, spec", "keep specs, decisions and tests together"],
  ],
  "See what happens": [
    ["status, queue, worker list, serve", "what is running, here or in a browser"],
    ["list, show, tree, graph, why", "tasks, and why one is not running"],
    ["children, blockers, blocking, path", "a task's neighbours"],
    ["trace, artifact, usage, history", "runs, their files and cost, and changes"],
  ],
  "Look after the project": [
    ["init, mcp-server, completion", "set up for your agent or your shell"],
    ["sync, backup, db copy", "share through git; copy the database"],
    ["doctor, coordinator", "find and mend what is wrong"],
    ["worktree, gc, compact, dedupe", "tidy worktrees, run files and tasks"],
  ],
};

/** The entry point for all that names no command: help, the version, completion, misspellings, and bare `tx`. */
export function main({ words, argv }: Route): void {
  answer(words, argv).catch((error: unknown) => reportFailure(error, argv));
}

async function answer(words: string[], argv: string[]): Promise<void> {
  if (words[0] === COMPLETE) {
    const lines = (await complete(argv)).map(
      ([word, note = ""]) => `${printableLine(word)}\t${printableLine(oneLine(note, 70))}\n`,
    );
    return write(STDOUT, lines.join(""));
  }

  const isBare = words.length === 0 && argv.every((word) => word === "--json");
  if (!isBare || !new Workspace(locateProject()).exists) return showHelp(words, argv);
  return program({ status: (await findCommand("status")) as Command })({
    module: "workers",
    words: ["status"],
    argv,
  });
}

async function showHelp(words: string[], flags: string[]): Promise<void> {
  const [group, subcommand] = words;
  const members = [...NAMES, ...Object.keys(ALIASES)].filter((name) => name.startsWith(`${group} `));
  if (subcommand || (group && members.length === 0)) throw unknownCommand(words, members);
  if (flags.some((flag) => ["--version", "-V", "-v"].includes(flag))) return write(STDOUT, `${VERSION}\n`);

  const unknown = flags.find((flag) => flag.startsWith("-") && !/^(-h|--help|--json|--db(=.*)?)$/.test(flag));
  if (unknown)
    throw new ValidationError(
      `unknown option '${unknown}'`,
      "options follow the command; `tx --help` lists those",
    );
  write(STDOUT, render(members.length > 0 ? await groupHelp(members) : await overview(), STDOUT));
}

async function overview(): Promise<Line[]> {
  const placed = Object.values(JOBS).flatMap((rows) =>
    rows.flatMap(([commands]) => commands.split(/[ ,|]+/)),
  );
  const more: Row[] = [];
  for (const name of NAMES.filter((one) => !placed.includes(one.replace(/[ :].*/, ""))))
    more.push([name, oneLine((await findCommand(name))?.summary ?? "", 48)]);

  const width = Math.max(...Object.values(JOBS).flatMap((rows) => rows.map(([commands]) => commands.length)));
  return [
    "tx runs a swarm of coding agents over a graph of tasks.",
    "",
    "Usage: tx <command> [options]",
    ...Object.entries(more.length > 0 ? { ...JOBS, More: more } : JOBS).flatMap(([job, rows]) => [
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
    const summary = (await findCommand(target))?.summary ?? `The same as \`tx ${target}\`.`;
    rows.push([name.slice(name.indexOf(" ") + 1), summary]);
  }

  const width = Math.max(...rows.map(([name]) => name.length));
  return [`Usage: tx ${group} <command> [options]`, "", ...rows.map((row) => entry(row, width))];
}

function entry([commands, purpose]: Row, width: number): Line {
  return ["  ", tone("cyan", commands.padEnd(width)), `  ${purpose}`];
}

function unknownCommand([group = "", subcommand = ""]: string[], members: string[]): ValidationError {
  if (members.length > 0) {
    const match = nearest(
      subcommand,
      members.map((name) => name.slice(group.length + 1)),
    );
    const hint = match ? `did you mean \`tx ${group} ${match}\`?` : `\`tx ${group} --help\` lists them`;
    return new ValidationError(`unknown command "${group} ${subcommand}"`, hint);
  }

  const firstWords = NAMES.map((name) => name.split(" ")[0] ?? name);
  const match = NAMES.find((name) => name.endsWith(` ${group}`)) ?? nearest(group, firstWords);
  return new ValidationError(
    `unknown command "${group}"`,
    match ? `did you mean \`tx ${match}\`?` : "`tx --help` lists them",
  );
}
