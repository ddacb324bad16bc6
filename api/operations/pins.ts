import * as z from "zod/mini";
import { refuseRuns } from "../../core/caller.js";
import { resolveId } from "../../core/ids.js";
import * as gates from "../../core/pins/gates.js";
import { getPin, listPins, listPlainPins, removePin, setPin } from "../../core/pins/pins.js";
import { syncPins } from "../../core/pins/sync.js";
import { type Guard, getGuard, setGuard } from "../../core/tasks/guards.js";
import { PIN_FILES } from "../../workers/drivers/profile.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { mutation, procedure, query } from "../operation.js";

const onePin = () => ({ id: input.described(input.name(), "the pin's name") });
const oneGate = () => ({ name: input.described(input.name(), "the gate's name") });
const by = () => ({ by: input.described(input.name(), "who is deciding") });
const limit = (what: string) => input.optional(z.nullable(input.whole(0)), `the most ${what}`);

export const set = mutation({
  name: "pins.set",
  description: "Set a named note that every agent is shown. One named gate.<name> is a gate.",
  destructive: true,
  notifies: true,
  input: () => ({
    ...onePin(),
    content: input.described(input.text(64_000).check(input.notEmpty()), "its text"),
  }),
  handle: (db, { id, content }) => setPin(db, id, content),
  route: "POST /pins/:id",
  tool: { name: "tx_pin_set", group: "pins", readable: ({ id }) => `Set the pin ${id}` },
  positional: (id: string, content: string) => ({ id, content }),
});

export const get = query({
  name: "pins.get",
  description: "Show a pin.",
  input: onePin,
  handle: (db, { id }) => getPin(db, id),
  route: "GET /pins/:id",
  tool: { name: "tx_pin_get", group: "pins", readable: ({ content }) => content },
  fromSandbox: true,
});

export const list = query({
  name: "pins.list",
  description: "List the pins, gates included.",
  input: () => ({}),
  handle: listPins,
  listKey: "pins",
  route: "GET /pins",
  tool: {
    name: "tx_pin_list",
    group: "pins",
    readable: say.each("pin", ({ id, content }) => `${id}: ${content}`),
  },
  fromSandbox: true,
});

export const remove = mutation({
  name: "pins.remove",
  description: "Remove a pin.",
  destructive: true,
  input: onePin,
  handle: (db, { id }) => removePin(db, id),
  route: "DELETE /pins/:id",
  tool: { name: "tx_pin_rm", group: "pins", readable: ({ id }) => `Removed the pin ${id}` },
  positional: (id: string) => ({ id }),
});

export const sync = procedure({
  name: "pins.sync",
  description: `Write the pins, but not the gates, into a marked block of ${PIN_FILES.join(" and ")}.`,
  writes: true,
  destructive: true,
  input: () => ({}),
  async handle({ workspace, caller }) {
    refuseRuns(caller, "write to the project's own instruction files");
    return {
      files: syncPins(workspace.project.root, PIN_FILES, await workspace.read(caller, listPlainPins)),
    };
  },
  route: "POST /pins-sync",
  tool: {
    name: "tx_pin_sync",
    group: "pins",
    readable: ({ files }) =>
      files.map(({ path, changed }) => `${path}: ${changed ? "written" : "unchanged"}`).join("\n"),
  },
});

export const createGate = mutation({
  name: "gates.create",
  description: "Create a gate, which waits for a person's approval.",
  destructive: true,
  notifies: true,
  input: () => ({
    ...oneGate(),
    phaseFrom: input.optional(input.label(), "the phase that it ends"),
    phaseTo: input.optional(input.label(), "tasks labelled phase:<this> wait for it"),
    taskId: input.optional(input.name(), "a review task that only a person may complete"),
    required: input.optional(input.flag(), "false for a gate that holds no task"),
    force: input.optional(input.flag(), "replace a gate of that name"),
  }),
  async handle(db, { name, force = false, taskId, ...fields }) {
    return gates.createGate(
      db,
      name,
      { ...fields, taskId: taskId && (await resolveId(db, "task", taskId)) },
      force,
    );
  },
  route: { at: "POST /gates", status: 201 },
  tool: { name: "tx_gate_create", group: "gates", readable: say.gate },
  positional: (name: string) => ({ name }),
});

export const approveGate = mutation({
  name: "gates.approve",
  description: "Approve a gate, which lets the next phase start.",
  destructive: true,
  input: () => ({ ...oneGate(), ...by(), note: input.optional(input.text(10_000), "a word for the record") }),
  handle: (db, { name, by: approver, note }) => gates.approveGate(db, name, approver, note),
  route: "POST /gates/:name/approve",
  tool: { name: "tx_gate_approve", group: "gates", readable: say.gate },
  positional: (name: string, by: string, note?: string) => ({ name, by, note }),
});

export const revokeGate = mutation({
  name: "gates.revoke",
  description: "Close a gate again. Runs that have started go on.",
  destructive: true,
  notifies: true,
  input: () => ({ ...oneGate(), ...by(), reason: input.optional(input.text(10_000), "why") }),
  handle: (db, { name, by: revoker, reason }) => gates.revokeGate(db, name, revoker, reason),
  route: "POST /gates/:name/revoke",
  tool: { name: "tx_gate_revoke", group: "gates", readable: say.gate },
  positional: (name: string, by: string, reason?: string) => ({ name, by, reason }),
});

export const getGate = query({
  name: "gates.get",
  description: "Show a gate, and whether it is approved.",
  input: oneGate,
  handle: (db, { name }) => gates.getGate(db, name),
  route: "GET /gates/:name",
  tool: { name: "tx_gate_check", group: "gates", readable: say.gate },
  positional: (name: string) => ({ name }),
  fromSandbox: true,
});

export const listGates = query({
  name: "gates.list",
  description: "List the gates.",
  input: () => ({}),
  handle: gates.listGates,
  listKey: "gates",
  route: "GET /gates",
  tool: { name: "tx_gate_list", group: "gates", readable: say.each("gate", say.gate) },
  fromSandbox: true,
});

export const removeGate = mutation({
  name: "gates.remove",
  description: "Remove a gate, which frees what it held.",
  destructive: true,
  input: oneGate,
  handle: (db, { name }) => gates.removeGate(db, name),
  route: "DELETE /gates/:name",
  tool: { name: "tx_gate_rm", group: "gates", readable: ({ name }) => `Removed the gate ${name}` },
  positional: (name: string) => ({ name }),
});

export const guardSet = mutation({
  name: "guards.set",
  description: "Limit how the graph may grow. Limits that are not given stay as they are.",
  destructive: true,
  input: () => ({
    maxPending: limit("tasks that are not done"),
    maxChildren: limit("children of one task"),
    maxDepth: limit("ancestors of one task"),
    enforce: input.optional(input.flag(), "refuse what passes those limits, in place of warning"),
    maxSpawned: input.optional(input.whole(0), "the most tasks that agents may create from one task"),
  }),
  handle: setGuard,
  route: "PATCH /guards",
  tool: { name: "tx_guard_set", group: "gates", readable: say.fields },
  positional: (limits: Partial<Guard>) => limits,
});

export const guardShow = query({
  name: "guards.show",
  description: "Show the limits on the graph.",
  input: () => ({}),
  handle: getGuard,
  route: "GET /guards",
  tool: { name: "tx_guard_show", group: "gates", readable: say.fields },
  fromSandbox: true,
});

export const guardClear = mutation({
  name: "guards.clear",
  description: "Go back to the default limits.",
  destructive: true,
  input: () => ({}),
  handle: (db) => setGuard(db, null),
  route: "DELETE /guards",
  tool: { name: "tx_guard_clear", group: "gates", readable: say.fields },
});
