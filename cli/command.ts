import type { Invocation } from "./invocation.js";

/** How one command is spelt, and what it does. Every command also takes `--json`, `--db` and `--help`. */
export interface Command {
  summary: string;
  /** As commander spells them: `<id> [score]`. */
  args?: string;
  /** Flags and help. An option marked `many` may be repeated, and its values may have commas between; one marked `each` may only be repeated. */
  options?: ReadonlyArray<readonly [flags: string, help: string, many?: "many" | "each"]>;
  /** Its argument is free text, so a word that starts with a dash and is no option is part of it. */
  takesDashes?: boolean;
  run(invocation: Invocation): Promise<void>;
}

export type Commands = Record<string, Command>;
