import { isFields, tryJson } from "../text/json.js";

/** What a gate's pin holds, as JSON. */
export interface GateState {
  approved: boolean;
  phaseFrom: string | null;
  /** While it is required and not approved, tasks labelled `phase:` and this are held. */
  phaseTo: string | null;
  /** A task that only a person may complete. */
  taskId: string | null;
  required: boolean;
  approvedBy: string | null;
  approvedAt: string | null;
  revokedBy: string | null;
  revokedAt: string | null;
  revokeReason: string | null;
  note: string | null;
  createdAt: string | null;
}

export const CLOSED: GateState = {
  approved: false,
  phaseFrom: null,
  phaseTo: null,
  taskId: null,
  required: true,
  approvedBy: null,
  approvedAt: null,
  revokedBy: null,
  revokedAt: null,
  revokeReason: null,
  note: null,
  createdAt: null,
};

export function gatePinId(name: string): string {
  return `gate.${name}`;
}

export function gateNameOf(pinId: string): string | undefined {
  return pinId.startsWith("gate.") ? pinId.slice("gate.".length) : undefined;
}

/** A gate's state, or what is wrong with its pin. Fields that tx does not know are kept. */
export function parseGate(content: string): GateState | string {
  const value = tryJson(content);
  if (!isFields(value)) return `its pin is not ${value === undefined ? "valid JSON" : "a JSON object"}`;

  const state: Record<string, unknown> = { ...CLOSED, ...value };
  const wrong = Object.entries(CLOSED).find(([key, usual]) =>
    usual === null ? state[key] !== null && typeof state[key] !== "string" : typeof state[key] !== "boolean",
  );
  return wrong ? `its pin's "${wrong[0]}" has the wrong type` : (state as unknown as GateState);
}
