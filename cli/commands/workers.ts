import * as workers from "../../api/operations/workers.js";
import { describeRepairs } from "../../runtime/coordinator/reconcile.js";
import type { Command, Commands } from "../command.js";
import { commandFor } from "../command-for.js";
import { STDOUT, terminalOf } from "../terminal/output.js";
import { statusView } from "../views/status.js";
import { describeSupervisor, supervisorsView, workerTable } from "../views/workers.js";

const swarmsView = supervisorsView("No swarm is running.");

const status: Command = {
  summary: workers.status.description,
  options: [
    ["-w, --watch", "keep watching: a live view on a terminal, and otherwise a line for each change"],
  ],
  async run(cli) {
    if (cli.options.watch) return (await import("../watch.js")).watch(cli);
    const size = { columns: terminalOf(STDOUT)?.columns || Infinity, rows: Infinity };
    await cli.print(await cli.call(workers.status, {}), (found) => statusView(found, size));
  },
};

export const commands: Commands = {
  status,

  "worker list": commandFor(workers.list, workerTable, {
    all: ["--all", "also those of swarms that have ended"],
  }),

  "worker status": status,

  "worker stop": commandFor(workers.stop, swarmsView, {
    now: ["--now", "stop the runs too, and return their tasks with no attempt spent"],
  }),

  "worker pause": commandFor(workers.pause, swarmsView, { swarm: null }),

  "worker resume": commandFor(workers.resume, supervisorsView("No agent is paused any more."), {
    swarm: null,
  }),

  "worker scale": commandFor(workers.scale, swarmsView, { workers: "<workers>", swarm: null }),
  "coordinator stop": commandFor(workers.coordinatorStop, supervisorsView("No coordinator is running.")),

  "coordinator status": commandFor(workers.coordinatorStatus, ({ coordinators, swarms }) => [
    ...supervisorsView("No coordinator is running. None is needed while a swarm is.")(coordinators),
    ...swarms.map(describeSupervisor),
  ]),

  "coordinator reconcile": commandFor(workers.reconcile, (repairs) => {
    const lines = describeRepairs(repairs);
    return lines.length > 0 ? lines : ["Nothing needs mending."];
  }),
};
