import { compareText } from "../collections.js";
import { isFields } from "../text/json.js";

// All that is shared is a set of registers, each a value with the time at which it was written. Merging
// keeps the newer of two, so it gives the same whatever the order, and however often it is repeated.

export const KINDS = ["task", "run", "pin", "decision", "learning"] as const;
export type Kind = (typeof KINDS)[number];

export type Register = readonly [at: number, value: unknown];

/** One task, run or the like: its registers by name. */
export type Entity = Map<string, Register>;
export type Entities = Map<string, Entity>;

export type State = Record<Kind, Entities>;

export function emptyState(): State {
  return { task: new Map(), run: new Map(), pin: new Map(), decision: new Map(), learning: new Map() };
}

export function entityOf(entities: Entities, id: string): Entity {
  let entity = entities.get(id);
  if (!entity) {
    entity = new Map();
    entities.set(id, entity);
  }
  return entity;
}

export function valueIn<Value>(entity: Entity | undefined, name: string): Value | undefined {
  return entity?.get(name)?.[1] as Value | undefined;
}

/** Takes a register in if it wins. Returns whether it did. */
export function offer(entity: Entity, name: string, register: Register): boolean {
  const wins = beats(name, register, entity.get(name));
  if (wins) entity.set(name, register);
  return wins;
}

/** Writes a value so that it wins over what is there, however far ahead the clock that wrote that was. */
export function overwrite(entity: Entity, name: string, at: number, value: unknown): void {
  entity.set(name, [Math.max(at, (entity.get(name)?.[0] ?? -1) + 1), value]);
}

/** The names of the registers in which one entity is ahead of another. */
export function aheadOf(entity: Entity, other: Entity | undefined): string[] {
  return [...entity]
    .filter(([name, register]) => beats(name, register, other?.get(name)))
    .map(([name]) => name);
}

function beats(name: string, [at, value]: Register, held: Register | undefined): boolean {
  if (!held) return true;
  // Of several times of creation, the first is the true one.
  if (name === "createdAt") return at < held[0];
  if (at !== held[0] || value === held[1]) return at > held[0];
  return (
    (finality(value) - finality(held[1]) || compareText(JSON.stringify(value), JSON.stringify(held[1]))) > 0
  );
}

/** At the same instant, a removal or a completion is taken to have come last, and a cancellation just before. */
function finality(value: unknown): number {
  if (isFields(value) && value.status === "cancelled") return 0.5;
  return Number(value === false || (isFields(value) && (value.on === false || value.status === "done")));
}
