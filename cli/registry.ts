import { MODULES } from "./modules.js";

export const NAMES: readonly string[] = Object.values(MODULES).flat();

/** Other spellings, which help does not show. An alias of a group stands for all its commands. */
export const ALIASES: Readonly<Record<string, string>> = {
  "dep block": "block",
  "dep unblock": "unblock",
  "dep children": "children",
  "dep tree": "tree",
  "group-context:set": "group-context set",
  "group-context:clear": "group-context clear",
  "auto label": "label",
  "auto verify": "verify",
  "auto gate": "gate",
  "auto guard": "guard",
  "msg send": "send",
  "msg inbox": "inbox",
  "msg ack": "ack",
  "msg pending": "outbox:pending",
  "msg gc": "outbox:gc",
  learn: "learning:add",
  "memory context": "context",
  "memory search": "learning:search",
  ...Object.fromEntries(
    NAMES.filter((name) => name.includes(":")).map((name) => [name.replace(":", " "), name]),
  ),
};

export function moduleOf(name: string): string | undefined {
  return Object.keys(MODULES).find((module) => MODULES[module]?.includes(name));
}
