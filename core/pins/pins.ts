import { refuseRuns } from "../caller.js";
import { NotFoundError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import type { Db } from "../store/store.js";
import { iso } from "../time.js";
import { gateNameOf } from "./gate-state.js";
import { applyGate } from "./gating.js";

/** A named note that every agent is shown. One named `gate.<name>` is a gate instead. */
export interface Pin {
  id: string;
  content: string;
  createdAt: string;
  updatedAt: string;
}

interface PinRow {
  id: string;
  content: string;
  created_at: number;
  updated_at: number;
}

export async function setPin(db: Db, id: string, content: string): Promise<Pin> {
  const gate = gateNameOf(id);
  if (gate !== undefined) refuseRuns(db.caller, "create, approve or change a gate");

  const changed = await db.run(
    `INSERT INTO pins (id, content, created_at, updated_at) VALUES (:id, :content, :now, :now)
     ON CONFLICT (id) DO UPDATE SET content = :content, updated_at = :now WHERE pins.content <> :content`,
    { id, content, now: db.now },
  );
  if (changed) await appendEvent(db, "pin.set", { content: id, metadata: { content } });
  if (changed && gate !== undefined) await applyGate(db, gate, content);
  return getPin(db, id);
}

export async function removePin(db: Db, id: string): Promise<Pin> {
  const gate = gateNameOf(id);
  if (gate !== undefined) refuseRuns(db.caller, "remove a gate");

  const pin = await getPin(db, id);
  await db.run("DELETE FROM pins WHERE id = :id", { id });
  await appendEvent(db, "pin.removed", { content: id, metadata: { content: pin.content } });
  if (gate !== undefined) await applyGate(db, gate, null);
  return pin;
}

export async function findPin(db: Db, id: string): Promise<Pin | undefined> {
  const row = await db.get<PinRow>("SELECT * FROM pins WHERE id = :id", { id });
  return row && toPin(row);
}

export async function getPin(db: Db, id: string): Promise<Pin> {
  const pin = await findPin(db, id);
  if (!pin) throw new NotFoundError(`pin ${id} not found`, "`tx pin list` shows the pins");
  return pin;
}

export async function listPins(db: Db): Promise<Pin[]> {
  return (await db.all<PinRow>("SELECT * FROM pins ORDER BY id")).map(toPin);
}

/** The pins that are notes for agents. */
export async function listPlainPins(db: Db): Promise<Pin[]> {
  return (await listPins(db)).filter(({ id }) => gateNameOf(id) === undefined);
}

function toPin(row: PinRow): Pin {
  return { id: row.id, content: row.content, createdAt: iso(row.created_at), updatedAt: iso(row.updated_at) };
}
