import { delimiter } from "node:path";
import { withoutPassword } from "../core/project/database-url.js";
import { oneLine } from "../core/text/words.js";
import { DRIVERS } from "./drivers/list.js";

export type Environment = Record<string, string | undefined>;

/** These would turn an agent's git on whichever repository tx was started from, as in a git hook. */
const GIT_LOCATION = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|PREFIX)$/;

/** Nobody is there to close an editor or a pager, or to type a password. */
const UNATTENDED = {
  GIT_EDITOR: "true",
  GIT_SEQUENCE_EDITOR: "true",
  GIT_PAGER: "cat",
  GIT_TERMINAL_PROMPT: "0",
  GIT_ASKPASS: "",
  GCM_INTERACTIVE: "never",
  SSH_ASKPASS_REQUIRE: "never",
};

export interface RunIdentity {
  /** The variables that lead to the database. */
  database: Environment;
  taskId: string;
  taskTitle: string;
  runId: string;
  workerId: string;
  attempt: number;
  promptFile: string;
  /** The folder that holds this `tx`. */
  shimDir: string;
}

/** The supervisor's environment, less what would mislead a child, and less the database's password. */
export function inheritedEnvironment(): Environment {
  const entries = Object.entries(process.env);
  const kept = Object.fromEntries(
    entries.filter(
      ([name]) => !DRIVERS.some(({ nesting }) => nesting?.test(name)) && !GIT_LOCATION.test(name),
    ),
  );
  // A git hook's output can end up in a trace too.
  return kept.TX_DB ? { ...kept, TX_DB: withoutPassword(kept.TX_DB) } : kept;
}

/** The environment of everything that a run starts. */
export function runEnvironment(run: RunIdentity, extra: Environment = {}): Environment {
  const base: Environment = { ...inheritedEnvironment(), ...UNATTENDED, ...extra };
  return {
    ...base,
    PATH: [run.shimDir, base.PATH ?? "/usr/bin:/bin"].join(delimiter),
    ...run.database,
    TX_TASK_ID: run.taskId,
    TX_TASK_TITLE: fitForEnvironment(run.taskTitle),
    TX_RUN_ID: run.runId,
    TX_WORKER_ID: run.workerId,
    TX_ATTEMPT: String(run.attempt),
    TX_PROMPT_FILE: run.promptFile,
  };
}

/** A variable can hold no NUL, and a very long one stops the program from starting. */
function fitForEnvironment(text: string): string {
  return (text.length > 16_000 ? oneLine(text, 16_000) : text).replaceAll("\0", "");
}
