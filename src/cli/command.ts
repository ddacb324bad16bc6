import type { Invocation } from "./invocation.js";

/** How one command is spelt, and what it does. Every command also takes `--json`, `--db` and `--help`. */
export interface Command {
  summary: string;
  /** As commander spells them: `<id> [score]`. */
  args?: string;
  /** Flags and help. An option marked `many` may be repeated, and its values may have commas between. */
  options?: ReadonlyArray<readonly [flags: string, help: string, many?: "many"]>;
  run(invocation: Invocation): Promise<void>;
}

export type Commands = Record<string, Command>;
