import { refuseRuns } from "../caller.js";
import { ConflictError, NotFoundError } from "../errors.js";
import type { Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { iso } from "../time.js";
import { CLOSED, type GateState, gateNameOf, gatePinId, parseGate } from "./gate-state.js";
import { findPin, listPins, type Pin, removePin, setPin } from "./pins.js";

/** A point at which work waits for a person's approval. */
export interface Gate extends GateState {
  name: string;
  /** Its pin's id. */
  id: string;
  /** Set when its pin cannot be read. It then counts as closed. */
  error?: string;
}

export type NewGate = Partial<Pick<GateState, "phaseFrom" | "phaseTo" | "taskId" | "required">>;

export async function createGate(db: Db, name: string, fields: NewGate, force: boolean): Promise<Gate> {
  refuseRuns(db.caller, "create or replace a gate");
  if (!force && (await findPin(db, gatePinId(name)))) {
    throw new ConflictError(`the gate ${name} already exists`, "--force replaces it, unapproved");
  }

  const { phaseFrom = null, phaseTo = null, taskId = null, required = true } = fields;
  const state: GateState = { ...CLOSED, phaseFrom, phaseTo, taskId, required, createdAt: iso(db.now) };
  return toGate(await setPin(db, gatePinId(name), JSON.stringify(state)));
}

export function approveGate(db: Db, name: string, by: string, note?: string): Promise<Gate> {
  const approval = { approved: true, approvedBy: by, approvedAt: iso(db.now), note: note ?? null };
  return changeGate(db, name, { ...approval, revokedBy: null, revokedAt: null, revokeReason: null });
}

export function revokeGate(db: Db, name: string, by: string, reason?: string): Promise<Gate> {
  const revocation = { approved: false, revokedBy: by, revokedAt: iso(db.now), revokeReason: reason ?? null };
  return changeGate(db, name, { ...revocation, approvedBy: null, approvedAt: null });
}

export async function removeGate(db: Db, name: string): Promise<Gate> {
  return toGate(await removePin(db, (await getGate(db, name)).id));
}

export async function getGate(db: Db, name: string): Promise<Gate> {
  const pin = await findPin(db, gatePinId(name));
  if (!pin) throw new NotFoundError(`gate ${name} not found`, "`tx gate list` shows the gates");
  return toGate(pin);
}

export async function listGates(db: Db): Promise<Gate[]> {
  return (await listPins(db)).filter(({ id }) => gateNameOf(id) !== undefined).map(toGate);
}

async function changeGate(db: Db, name: string, changes: Partial<GateState>): Promise<Gate> {
  refuseRuns(db.caller, "approve or revoke a gate");
  const { name: _, id, error, ...state } = await getGate(db, name);
  if (error)
    throw new ConflictError(
      `the gate ${name} cannot be changed: ${error}`,
      `make it again with \`${txCommand("gate create", [name], "--force")}\``,
    );
  return toGate(await setPin(db, id, JSON.stringify({ ...state, ...changes })));
}

function toGate({ id, content }: Pin): Gate {
  const state = parseGate(content);
  const identity = { name: gateNameOf(id) ?? id, id };
  return typeof state === "string"
    ? { ...identity, ...CLOSED, error: state }
    : { ...identity, ...state, ...identity };
}
