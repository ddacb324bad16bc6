import { NotFoundError } from "../../core/errors.js";
import type { Gate } from "../../core/pins/gates.js";
import type { Pin } from "../../core/pins/pins.js";
import type { SyncedFile } from "../../core/pins/sync.js";
import type { Guard } from "../../core/tasks/guards.js";
import * as pins from "../operations/pins.js";
import type { Send } from "./send.js";

/** `tx.pins`. */
export interface PinsClient {
  set(id: string, content: string): Promise<Pin>;
  /** Null when there is none. */
  get(id: string): Promise<Pin | null>;
  list(): Promise<Pin[]>;
  remove(id: string): Promise<Pin>;
  /** Writes the pins, but not the gates, into the agents' instruction files. */
  sync(): Promise<{ files: SyncedFile[] }>;
}

/** `tx.gates`. A gate is the pin `gate.<name>`, and can be handled as that too. */
export interface GatesClient {
  create(
    name: string,
    options?: { phaseFrom?: string; phaseTo?: string; taskId?: string; required?: boolean; force?: boolean },
  ): Promise<Gate>;
  approve(name: string, by: string, note?: string): Promise<Gate>;
  revoke(name: string, by: string, reason?: string): Promise<Gate>;
  /** Whether it is approved. */
  check(name: string): Promise<boolean>;
  get(name: string): Promise<Gate>;
  list(): Promise<Gate[]>;
  remove(name: string): Promise<Gate>;
}

/** `tx.guards`. */
export interface GuardsClient {
  set(limits: Partial<Guard>): Promise<Guard>;
  show(): Promise<Guard>;
  clear(): Promise<Guard>;
}

/** @internal */
export function pinsClient(send: Send): PinsClient {
  return {
    set: (id, content) => send(pins.set, { id, content }),
    get: (id) =>
      send(pins.get, { id }).catch((error: unknown) =>
        error instanceof NotFoundError ? null : Promise.reject(error),
      ),
    list: () => send(pins.list, {}),
    remove: (id) => send(pins.remove, { id }),
    sync: () => send(pins.sync, {}),
  };
}

/** @internal */
export function gatesClient(send: Send): GatesClient {
  return {
    create: (name, options) => send(pins.createGate, { ...options, name }),
    approve: (name, by, note) => send(pins.approveGate, { name, by, note }),
    revoke: (name, by, reason) => send(pins.revokeGate, { name, by, reason }),
    check: async (name) => (await send(pins.getGate, { name })).approved,
    get: (name) => send(pins.getGate, { name }),
    list: () => send(pins.listGates, {}),
    remove: (name) => send(pins.removeGate, { name }),
  };
}

/** @internal */
export function guardsClient(send: Send): GuardsClient {
  return {
    set: (limits) => send(pins.guardSet, limits),
    show: () => send(pins.guardShow, {}),
    clear: () => send(pins.guardClear, {}),
  };
}
