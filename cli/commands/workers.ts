import * as workers from "../../api/operations/workers.js";
import { describeRepairs } from "../../runtime/coordinator/reconcile.js";
import type { Command, Commands } from "../command.js";
import { STDOUT, terminalOf } from "../terminal/output.js";
import * as values from "../values.js";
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
  "worker status": status,

  "worker list": {
    summary: workers.list.description,
    options: [["--all", "also those of swarms that have ended"]],
    run: async (cli) =>
      cli.print(await cli.call(workers.list, { all: cli.options.all }), (found) => workerTable(found)),
  },

  "worker stop": {
    summary: workers.stop.description,
    options: [["--now", "stop the runs too, and return their tasks with no attempt spent"]],
    run: async (cli) => cli.print(await cli.call(workers.stop, { now: cli.options.now }), swarmsView),
  },

  "worker pause": {
    summary: workers.pause.description,
    run: async (cli) => cli.print(await cli.call(workers.pause, {}), swarmsView),
  },

  "worker resume": {
    summary: workers.resume.description,
    run: async (cli) =>
      cli.print(await cli.call(workers.resume, {}), supervisorsView("No agent is paused any more.")),
  },

  "worker scale": {
    summary: workers.scale.description,
    args: "<workers>",
    run: async (cli) =>
      cli.print(await cli.call(workers.scale, { workers: values.number(cli.args[0]) }), swarmsView),
  },

  "coordinator stop": {
    summary: workers.coordinatorStop.description,
    run: async (cli) =>
      cli.print(await cli.call(workers.coordinatorStop, {}), supervisorsView("No coordinator is running.")),
  },

  "coordinator status": {
    summary: workers.coordinatorStatus.description,
    async run(cli) {
      await cli.print(await cli.call(workers.coordinatorStatus, {}), ({ coordinators, swarms }) => [
        ...supervisorsView("No coordinator is running. None is needed while a swarm is.")(coordinators),
        ...swarms.map(describeSupervisor),
      ]);
    },
  },

  "coordinator reconcile": {
    summary: workers.reconcile.description,
    options: [["--dry-run", "only say what would be done"]],
    async run(cli) {
      await cli.print(await cli.call(workers.reconcile, { dryRun: cli.options.dryRun }), (repairs) => {
        const lines = describeRepairs(repairs);
        return lines.length > 0 ? lines : ["Nothing needs mending."];
      });
    },
  },
};
