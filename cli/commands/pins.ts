import { wait } from "../../api/operations/messages.js";
import * as pins from "../../api/operations/pins.js";
import { SECOND } from "../../core/time.js";
import type { Commands } from "../command.js";
import { commandFor, text } from "../command-for.js";
import { block } from "../terminal/text.js";
import * as values from "../values.js";
import { nearby } from "../views/common.js";
import { gateDetail, gateLine, gateTable, guardView, pinTable } from "../views/pins.js";

const BY = ["--by <name>", "who is deciding (required)"] as const;

export const commands: Commands = {
  "pin set": commandFor(pins.set, ({ id }) => [`Set the pin ${id}`], {
    id: "<id>",
    content: text("<content>"),
  }),

  "pin get": commandFor(pins.get, ({ content }) => block(content, ""), { id: "<id>" }),
  "pin list": commandFor(pins.list, pinTable),
  "pin rm": commandFor(pins.remove, ({ id }) => [`Removed the pin ${id}`], { id: "<id>" }),

  "pin sync": commandFor(pins.sync, ({ files }) =>
    files.map(({ path, changed }) => (changed ? `Wrote ${nearby(path)}` : `${nearby(path)} needs no change`)),
  ),

  "gate create": commandFor(pins.createGate, gateDetail, {
    name: "<name>",
    phaseFrom: "--phase-from <phase>",
    phaseTo: "--phase-to <phase>",
    taskId: "--task-id <id>",
    required: ["--optional", "hold no task", (optional) => !optional],
  }),

  "gate approve": commandFor(pins.approveGate, gateLine, { name: "<name>", by: BY }),
  "gate revoke": commandFor(pins.revokeGate, gateLine, { name: "<name>", by: BY }),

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

  "gate status": commandFor(pins.getGate, gateDetail, { name: "<name>" }),
  "gate list": commandFor(pins.listGates, gateTable),

  "gate rm": commandFor(pins.removeGate, ({ name }) => [`Removed the gate ${name}`], { name: "<name>" }),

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

  "guard show": commandFor(pins.guardShow, guardView),
  "guard clear": commandFor(pins.guardClear, guardView),
};
