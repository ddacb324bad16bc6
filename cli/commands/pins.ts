import { wait } from "../../api/operations/messages.js";
import * as pins from "../../api/operations/pins.js";
import { SECOND } from "../../core/time.js";
import type { Commands } from "../command.js";
import { block } from "../terminal/text.js";
import * as values from "../values.js";
import { nearby } from "../views/common.js";
import { gateDetail, gateLine, gateTable, guardView, pinTable } from "../views/pins.js";

const BY = ["--by <name>", "who is deciding (required)"] as const;

export const commands: Commands = {
  "pin set": {
    summary: pins.set.description,
    args: "<id> <content>",
    async run(cli) {
      await cli.print(
        await cli.call(pins.set, { id: cli.args[0], content: await cli.text(cli.args[1]) }),
        ({ id }) => [`Set the pin ${id}`],
      );
    },
  },

  "pin get": {
    summary: pins.get.description,
    args: "<id>",
    run: async (cli) =>
      cli.print(await cli.call(pins.get, { id: cli.args[0] }), ({ content }) => block(content, "")),
  },

  "pin list": {
    summary: pins.list.description,
    run: async (cli) => cli.print(await cli.call(pins.list, {}), pinTable),
  },

  "pin rm": {
    summary: pins.remove.description,
    args: "<id>",
    run: async (cli) =>
      cli.print(await cli.call(pins.remove, { id: cli.args[0] }), ({ id }) => [`Removed the pin ${id}`]),
  },

  "pin sync": {
    summary: pins.sync.description,
    async run(cli) {
      await cli.print(await cli.call(pins.sync, {}), ({ files }) =>
        files.map(({ path, changed }) =>
          changed ? `Wrote ${nearby(path)}` : `${nearby(path)} needs no change`,
        ),
      );
    },
  },

  "gate create": {
    summary: pins.createGate.description,
    args: "<name>",
    options: [
      ["--phase-from <phase>", "the phase that it ends"],
      ["--phase-to <phase>", "tasks labelled phase:<this> wait for it"],
      ["--task-id <id>", "a review task that only a person may complete"],
      ["--optional", "hold no task"],
      ["--force", "replace a gate of that name"],
    ],
    async run(cli) {
      const { phaseFrom, phaseTo, taskId, optional, force } = cli.options;
      await cli.print(
        await cli.call(pins.createGate, {
          name: cli.args[0],
          phaseFrom,
          phaseTo,
          taskId,
          required: !optional,
          force,
        }),
        gateDetail,
      );
    },
  },

  "gate approve": {
    summary: pins.approveGate.description,
    args: "<name>",
    options: [BY, ["--note <text>", "a word for the record"]],
    async run(cli) {
      await cli.print(
        await cli.call(pins.approveGate, {
          name: cli.args[0],
          by: cli.options.by,
          note: await cli.text(cli.options.note),
        }),
        gateLine,
      );
    },
  },

  "gate revoke": {
    summary: pins.revokeGate.description,
    args: "<name>",
    options: [BY, ["--reason <text>", "why"]],
    async run(cli) {
      await cli.print(
        await cli.call(pins.revokeGate, {
          name: cli.args[0],
          by: cli.options.by,
          reason: await cli.text(cli.options.reason),
        }),
        gateLine,
      );
    },
  },

  "gate check": {
    summary: "Exit 0 if a gate is approved, and 1 if it is not.",
    args: "<name>",
    options: [
      ["--wait", "wait for its approval"],
      ["--timeout <time>", "but no longer than this"],
    ],
    async run(cli) {
      const [name] = cli.args;
      if (cli.options.wait)
        await cli.call(wait, { gates: [name], timeoutSeconds: values.inUnits(cli.options.timeout, SECOND) });

      const gate = await cli.call(pins.getGate, { name });
      if (!gate.approved) process.exitCode = 1;
      await cli.print(gate, gateLine);
    },
  },

  "gate status": {
    summary: pins.getGate.description,
    args: "<name>",
    run: async (cli) => cli.print(await cli.call(pins.getGate, { name: cli.args[0] }), gateDetail),
  },

  "gate list": {
    summary: pins.listGates.description,
    run: async (cli) => cli.print(await cli.call(pins.listGates, {}), gateTable),
  },

  "gate rm": {
    summary: pins.removeGate.description,
    args: "<name>",
    run: async (cli) =>
      cli.print(await cli.call(pins.removeGate, { name: cli.args[0] }), ({ name }) => [
        `Removed the gate ${name}`,
      ]),
  },

  "guard set": {
    summary: pins.guardSet.description,
    options: [
      ["--max-pending <n>", "the most tasks that are not done"],
      ["--max-children <n>", "the most children of one task"],
      ["--max-depth <n>", "the most ancestors of one task"],
      ["--enforce", "refuse what passes those limits"],
      ["--no-enforce", "only warn of it (the default)"],
      ["--max-spawned <n>", "the most tasks that agents may create from one task (default: 50)"],
    ],
    async run(cli) {
      const limits = values.numbers(cli.options, "maxPending", "maxChildren", "maxDepth", "maxSpawned");
      await cli.print(await cli.call(pins.guardSet, { ...limits, enforce: cli.options.enforce }), guardView);
    },
  },

  "guard show": {
    summary: pins.guardShow.description,
    run: async (cli) => cli.print(await cli.call(pins.guardShow, {}), guardView),
  },
  "guard clear": {
    summary: pins.guardClear.description,
    run: async (cli) => cli.print(await cli.call(pins.guardClear, {}), guardView),
  },
};
