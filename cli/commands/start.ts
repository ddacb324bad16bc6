import { resolve } from "node:path";
import { report } from "../../api/operations/report.js";
import { ValidationError } from "../../core/errors.js";
import { printable } from "../../core/text/printable.js";
import { longFlag, type Option, optionEntries, type Settings } from "../../runtime/settings/options.js";
import { readValue } from "../../runtime/settings/resolve.js";
import type { SwarmEvent } from "../../runtime/supervisor/events.js";
import type { Command, Commands } from "../command.js";
import { detach, reportStarted } from "../detach.js";
import { frugally } from "../frugal.js";
import type { Invocation } from "../invocation.js";
import { Live } from "../live.js";
import { canFillScreen } from "../terminal/full-screen.js";
import { STDERR, STDOUT, terminalOf } from "../terminal/output.js";
import { Spool } from "../terminal/spool.js";
import { type Line, prepareLayout, render } from "../terminal/text.js";
import { reportView } from "../views/report.js";
import { closingLine, eventLines } from "../views/swarm.js";

const DETACH = ["--detach", "run in the background"] as const;

function describeOption(option: Option): NonNullable<Command["options"]>[number] {
  const fallback = option.default
    ? ` (default: ${option.kind.show?.(option.default) ?? option.default})`
    : "";
  return [option.flags, option.help + fallback, option.kind.repeats];
}

function settingsFromFlags({ options }: Invocation): Partial<Settings> {
  const given = optionEntries().flatMap(([key, option]) => {
    const flag = longFlag(option);
    const value = options[flag.slice(2).replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase())];
    return value === undefined ? [] : [[key, readValue(option.kind, value, flag, "flag")]];
  });
  const settings: Partial<Settings> = Object.fromEntries(given);
  // A path that is typed starts from here, and one in the config from the project's root.
  for (const key of ["retriever", "module", "worktreeDir"] as const)
    if (settings[key]) settings[key] = resolve(settings[key]);
  return settings;
}

/** Runs a supervisor, with each of its events logged, and printed or shown in the live view. */
async function narrate<Result>(
  cli: Invocation,
  run: (onEvent: (event: SwarmEvent) => void) => Promise<Result>,
): Promise<Result> {
  const log = (await import("../../runtime/supervisor/log.js")).eventLogger(cli.workspace.project);
  const spool = new Spool();
  let live: Live | undefined;
  const began = new Date().toISOString();
  let ending: Line | undefined;

  try {
    return await run((event) => {
      log(event);
      if (cli.json) return spool.write(STDOUT, `${printable(JSON.stringify(event))}\n`);
      if (event.type === "swarm.started" && !cli.options.plain && terminalOf(STDERR) && canFillScreen())
        live = new Live(cli, { swarm: event.supervisorId });

      if (event.type === "swarm.ended") ending = closingLine(event);
      else if (live) live.add(eventLines(event));
      else spool.write(STDERR, render(eventLines(event), STDERR));
    });
  } finally {
    await live?.close();
    // The view has gone with its screen, so what happened is left in the scrollback.
    spool.write(STDERR, render(live?.recent ?? [], STDERR));
    if (ending) spool.write(STDOUT, render([...(await reportSince(cli, began)), "", ending], STDOUT));
    await spool.flush();
  }
}

/** This is no look by a person, who may be long gone. A store that has failed is told of by whoever needed it. */
async function reportSince(cli: Invocation, since: string): Promise<Line[]> {
  await prepareLayout();
  return cli.call(report, { since }).then(
    // How the swarm ended is said once, below the report.
    (found) => [
      "",
      ...reportView({ ...found, incidents: found.incidents.filter(({ kind }) => kind !== "swarm") }),
    ],
    () => [],
  );
}

export const commands: Commands = {
  "worker start": {
    summary: "Run a swarm of agents over the tasks. Arguments after -- go to the agent.",
    args: "[agent-args...]",
    options: [
      ...optionEntries().flatMap(([, option]) => (option.isKey ? [] : [describeOption(option)])),
      ["--no-sandbox", "run without one, whatever a config says"],
      ["--plain", "print a line for each event, even on a terminal"],
      DETACH,
    ],
    async run(cli) {
      const afterDashes = process.argv.includes("--")
        ? process.argv.length - process.argv.indexOf("--") - 1
        : 0;
      if (cli.args.length > afterDashes) {
        throw new ValidationError(
          `unexpected argument "${cli.args[0]}"`,
          "quote a command for --exec, and put the agent's own arguments after --",
        );
      }
      const settings = settingsFromFlags(cli);
      if (cli.options.detach) return detach(cli, "worker");

      const { runSwarm } = await import("../../runtime/swarm/start.js");
      const summary = await narrate(cli, (print) =>
        frugally(() =>
          runSwarm(cli.workspace, {
            name: "worker",
            settings,
            agentArgs: cli.args,
            perform: async (...request) =>
              (await import("../../api/catalogue.js")).runDoor(cli.workspace)(...request),
            onEvent(event) {
              print(event);
              if (event.type === "swarm.started")
                reportStarted({ supervisorId: event.supervisorId, pid: event.pid, warnings: event.warnings });
            },
          }),
        ),
      );
      const isAmiss = summary.unfinished.some(
        ({ status, reason }) => status !== "review" || !["review", "proposed", "succeeded"].includes(reason),
      );
      if (summary.drain && isAmiss) process.exitCode = 1;
    },
  },

  "coordinator start": {
    summary: "Keep reconciling, with no workers. Every swarm does this too.",
    options: [DETACH],
    async run(cli) {
      if (cli.options.detach) return detach(cli, "coordinator");

      const { runCoordinator } = await import("../../runtime/swarm/coordinator.js");
      await narrate(cli, (print) =>
        runCoordinator(cli.workspace, print, (supervisorId) =>
          reportStarted({ supervisorId, pid: process.pid, warnings: [] }),
        ),
      );
    },
  },
};
