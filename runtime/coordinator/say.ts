import { type Caller, refuseRuns } from "../../core/caller.js";
import { ConflictError } from "../../core/errors.js";
import { sendMessage, taskChannel, terminalChannel } from "../../core/messages/messages.js";
import { getRunRow, type RunRow } from "../../core/runs/run.js";
import { findReceipt, withdraw } from "../../core/runs/telling.js";
import type { Db } from "../../core/store/store.js";
import { findSupervisor } from "../../core/swarms/supervisors.js";
import { txCommand } from "../../core/text/commands.js";
import type { Workspace } from "../../core/workspace.js";
import { waitUntil } from "../supervisor/wait.js";
import { livenessOf } from "./liveness.js";

const PATIENCE_MS = 15_000;

export interface Said {
  runId: string;
  /** `typed` into its terminal, or `queued` for a headless agent's next turn. */
  delivery: "typed" | "queued";
  messageId: number;
}

/** Says something to a run's agent. What cannot be delivered is taken back, and throws. */
export async function sayTo(
  workspace: Workspace,
  caller: Caller,
  runId: string,
  content: string,
  areKeys: boolean,
): Promise<Said> {
  refuseRuns(caller, "speak to a run");
  const undelivered = (why: string): ConflictError =>
    new ConflictError(
      `not delivered to ${runId}: ${why}`,
      `\`${txCommand("run peek", [runId])}\` shows where it stands; \`tx send task:ID TEXT\` reaches a task's next run`,
    );

  const said = await workspace.write(caller, async (db): Promise<Said> => {
    const run = await getRunRow(db, runId);
    const hasTerminal = run.mode === "pty" || run.mode === "tmux";
    const obstacle =
      (await obstacleTo(db, run)) ??
      (areKeys && !hasTerminal ? "it has no terminal to press keys in" : undefined);
    if (obstacle) throw undelivered(obstacle);

    const channel = hasTerminal ? terminalChannel(runId) : taskChannel(run.task_id ?? "");
    const { id } = await sendMessage(db, {
      channel,
      content,
      sender: "a person",
      correlationId: runId,
      metadata: areKeys ? { areKeys } : {},
    });
    return { runId, delivery: hasTerminal ? "typed" : "queued", messageId: id };
  });
  if (said.delivery === "queued") return said;

  let obstacle: string | undefined;
  const hasReceipt = async (db: Db): Promise<boolean> =>
    (await findReceipt(db, runId, said.messageId)) !== undefined;
  const isSettled = async (db: Db): Promise<boolean> => {
    obstacle = await obstacleTo(db, await getRunRow(db, runId));
    return obstacle !== undefined || hasReceipt(db);
  };
  await waitUntil(workspace, isSettled, PATIENCE_MS);
  if (await workspace.write(caller, (db) => withdraw(db, said.messageId)))
    throw undelivered(obstacle ?? "its agent is not ready for input");

  await waitUntil(workspace, hasReceipt, PATIENCE_MS);
  const receipt = await workspace.read(caller, (db) => findReceipt(db, runId, said.messageId));
  if (!receipt)
    throw new ConflictError(
      `the supervisor of ${runId} took the message, and has not said that it was typed`,
      `look with \`${txCommand("run peek", [runId])}\` before you send it again`,
    );
  if (receipt.failure) throw undelivered(receipt.failure);
  return said;
}

async function obstacleTo(db: Db, run: RunRow): Promise<string | undefined> {
  if (run.status !== "running") return `it has ended (${run.reason ?? run.status})`;
  if (run.stop_reason) return "it is being stopped";
  if (run.step === "verify" || run.step === "land") return "its agent has finished";

  const supervisor = run.supervisor_id ? await findSupervisor(db, run.supervisor_id) : undefined;
  if (supervisor && livenessOf(supervisor, db) === "gone") return "its supervisor has died";
  return supervisor && run.mode && run.mode !== "thread" ? undefined : "tx has launched no agent for it";
}
