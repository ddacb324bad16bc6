import { MINUTE } from "../../../core/time.js";
import type { Format } from "../../../transcripts/event.js";
import { text } from "../../../transcripts/fields.js";
import type { Environment } from "../../environment.js";
import { installedFile } from "../../installation.js";
import type { Driver, Turn } from "../driver.js";
import { type Policy, policyOf } from "../permissions.js";
import type { Job } from "./bridge-types.js";
import { acpAdapter, type Dialect } from "./output.js";

/** Enough for the slowest of them to start on a busy machine. */
const START_MS = 2 * MINUTE;
/** Room for several of the largest frames. */
const BRIDGE_HEAP_MIB = 512;
/** A program may drop an MCP server without a word. */
const INSTRUCTIONS =
  "You are run by tx, and nobody is watching. If you have no tool named like `tx_done`, report with `tx done --summary TEXT` in a shell instead.";

/** What sets one ACP program apart. */
export interface AcpAgent extends Omit<Driver, "format" | "invoke">, Pick<Format, "counts"> {
  dialect: Dialect;
  /** The user's arguments, then whatever they lack. Without this, they are passed as they are. */
  arguments?(given: string[], turn: Turn): string[];
  /** Further variables. */
  environment?(turn: Turn, policy: Policy): Environment;
  /** Its arguments choose the model, so the protocol need not. */
  hasModelFlag?: boolean;
  /** Its arguments name the MCP server, likewise. */
  hasServerFlag?: boolean;
}

export function acpDriver(agent: AcpAgent): Driver {
  const { name, counts, dialect } = agent;
  const recognises: Format["recognises"] = (record) => text(record.type).startsWith("acp.");

  return {
    ...agent,
    takesPermissions: true,
    format: {
      name,
      adapter: () => acpAdapter(dialect),
      recognises: agent.program ? undefined : recognises,
      hasTurns: true,
      counts,
    },
    invoke(profile, turn) {
      const given = [...profile.args, ...turn.extraArgs];
      const policy = policyOf(turn, profile.permissions);
      const job: Job = {
        program: profile.command,
        args: agent.arguments?.(given, turn) ?? given,
        server: agent.hasServerFlag ? undefined : turn.server,
        instructions: turn.server && INSTRUCTIONS,
        resume: turn.resume,
        model: agent.hasModelFlag ? undefined : turn.model,
        policy,
        // JSON writes no limit as null.
        startMs: profile.startTimeoutMs ?? START_MS,
        asides: { chunk: dialect.asides?.chunk?.source, stderr: dialect.asides?.stderr?.source },
      };
      return {
        program: process.execPath,
        args: [
          `--max-old-space-size=${BRIDGE_HEAP_MIB}`,
          installedFile("driver-acp.cjs"),
          JSON.stringify(job),
        ],
        env: { ...turn.env, ...agent.environment?.(turn, policy) },
        input: turn.promptFile,
        endsItsChildren: true,
      };
    },
  };
}

/** Any program that speaks the Agent Client Protocol, taken at the protocol's word. */
export const acp = acpDriver({ name: "acp", dialect: { tokens: "session" } });
