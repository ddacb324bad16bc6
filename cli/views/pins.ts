import type { Gate } from "../../core/pins/gates.js";
import type { Pin } from "../../core/pins/pins.js";
import type { Guard } from "../../core/tasks/guards.js";
import { oneLine } from "../../core/text/words.js";
import { facts, table } from "../terminal/table.js";
import { type Line, type Span, tone } from "../terminal/text.js";
import { ago, dim } from "./common.js";

export function pinTable(pins: Pin[]): Line[] {
  if (pins.length === 0) return [dim("No pins yet. Add one with `tx pin set ID TEXT`.")];
  return table(
    pins.map(({ id, content }) => [id, oneLine(content, 200)]),
    { header: ["pin", "content"] },
  );
}

export function gateLine(gate: Gate): Line[] {
  return [["The gate ", tone("bold", gate.name), " is ", state(gate), gate.error ? `: ${gate.error}` : ""]];
}

export function gateDetail(gate: Gate): Line[] {
  const deed = (who: string | null, when: string | null, why: string | null): string | null =>
    who && `by ${who}${when && Date.parse(when) ? `, ${ago(when)}` : ""}${why ? `: ${why}` : ""}`;

  return [
    ...gateLine(gate),
    ...facts([
      ["from phase", gate.phaseFrom],
      [
        "to phase",
        gate.phaseTo && `${gate.phaseTo}${gate.required ? "" : " (not held: the gate is optional)"}`,
      ],
      ["linked task", gate.taskId],
      ["approved", deed(gate.approvedBy, gate.approvedAt, gate.note)],
      ["revoked", deed(gate.revokedBy, gate.revokedAt, gate.revokeReason)],
    ]),
  ];
}

export function gateTable(gates: Gate[]): Line[] {
  if (gates.length === 0) return [dim("No gates yet. Add one with `tx gate create NAME --phase-to PHASE`.")];
  const rows = gates.map((gate) => [
    gate.name,
    state(gate),
    gate.phaseFrom ?? "",
    gate.phaseTo ?? "",
    gate.taskId ?? "",
    gate.error ?? gate.approvedBy ?? "",
  ]);
  return table(rows, { header: ["gate", "state", "from", "to", "task", "note"] });
}

export function guardView({ maxPending, maxChildren, maxDepth, enforce, maxSpawned }: Guard): Line[] {
  const limit = (value: number | null): Line =>
    value === null ? dim("none") : `${value} (${enforce ? "enforced" : "warns"})`;
  return facts([
    ["max-pending", limit(maxPending)],
    ["max-children", limit(maxChildren)],
    ["max-depth", limit(maxDepth)],
    ["max-spawned", `${maxSpawned} (enforced)`],
  ]);
}

function state({ approved, error }: Gate): Span {
  return approved ? tone("green", "approved") : tone(error ? "red" : "yellow", "not approved");
}
