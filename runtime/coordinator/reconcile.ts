import { SYSTEM } from "../../core/caller.js";
import { expireClaims, lapsedClaims } from "../../core/claims/by-hand.js";
import { abandonRun } from "../../core/runs/external.js";
import { runningRuns } from "../../core/runs/list.js";
import type { Outcome } from "../../core/runs/outcome.js";
import type { RunRow } from "../../core/runs/run.js";
import type { Db } from "../../core/store/store.js";
import { findSupervisor, retireSupervisor, type Supervisor } from "../../core/swarms/supervisors.js";
import { some } from "../../core/text/words.js";
import { formatDuration, MINUTE } from "../../core/time.js";
import type { Workspace } from "../../core/workspace.js";
import { removeTmuxServer } from "../../workers/launchers/tmux-home.js";
import { thisHost } from "../../workers/processes/table.js";
import { livenessOf, surveySupervisors } from "./liveness.js";

/** What a reconcile mended, or in a dry run, would mend. */
export interface Repairs {
  dryRun: boolean;
  /** Supervisors whose process is gone, and with it their workers. */
  deadSupervisors: string[];
  /** Their runs: the processes were ended, and the tasks returned with no attempt spent. */
  orphanedRuns: string[];
  /** Tasks whose claim by hand had lapsed. */
  expiredClaims: string[];
  /** Runs that another program had sent heartbeats for, and that have stopped making progress. */
  stalledRuns: string[];
}

interface Findings {
  dead: Supervisor[];
  orphans: Array<{ run: RunRow; supervisor: Supervisor }>;
  lapsed: string[];
  stalled: RunRow[];
}

/**
 * Brings the store back in line with what is really running. It writes only when something is wrong, and
 * each repair is safe to make twice. A living supervisor's runs are its own to judge.
 */
export async function reconcile(
  workspace: Workspace,
  { dryRun = false, idleTimeoutMs = 5 * MINUTE }: { dryRun?: boolean; idleTimeoutMs?: number } = {},
): Promise<Repairs> {
  const { dead, orphans, lapsed, stalled } = await workspace.read(SYSTEM, (db) => survey(db, idleTimeoutMs));
  const repairs: Repairs = {
    dryRun,
    deadSupervisors: dead.map(({ id }) => id),
    orphanedRuns: orphans.map(({ run }) => run.id),
    expiredClaims: lapsed,
    stalledRuns: stalled.map(({ id }) => id),
  };
  if (dryRun) return repairs;

  if (dead.length + lapsed.length + stalled.length > 0) {
    const stall: Outcome = {
      reason: "stalled",
      message: `stalled: no progress for ${formatDuration(idleTimeoutMs)}`,
    };
    await workspace.write(SYSTEM, async (db) => {
      for (const { id, host } of dead)
        await retireSupervisor(
          db,
          id,
          "dead",
          host === thisHost() ? "its process is gone" : "its lease lapsed",
        );
      for (const { id } of stalled) await abandonRun(db, id, stall);
      await expireClaims(db);
    });
  }

  if (orphans.length > 0) {
    const { recoverRun } = await import("./recover.js");
    const cause = ({ pid, host }: Supervisor): Outcome => ({
      reason: "orphaned",
      message: `its supervisor (pid ${pid} on ${host}) ${host === thisHost() ? "died" : "stopped renewing its lease"}`,
    });
    await Promise.all(
      orphans.map(({ run, supervisor }) => recoverRun(workspace, run, supervisor, cause(supervisor))),
    );
  }
  // In case its lifeline was killed with it. The queue's checks belong to no one run.
  for (const { id, graceMs } of dead.filter(({ host }) => host === thisHost())) {
    const { Family, ownerVariable } = await import("../../workers/processes/family.js");
    await new Family({ tag: `${ownerVariable(id)}=check-`, outputs: [], leaders: [], isWatched: false }).end(
      graceMs,
    );
    await removeTmuxServer(id);
  }
  return repairs;
}

export function describeRepairs(repairs: Repairs): string[] {
  const lines: Array<[string, string, string[]]> = [
    ["found", "found", repairs.deadSupervisors.map((id) => `${id} dead`)],
    ["recovered orphaned", "would recover orphaned", repairs.orphanedRuns],
    ["expired the claim on", "would expire the claim on", repairs.expiredClaims],
    ["reaped stalled", "would reap stalled", repairs.stalledRuns],
  ];
  return lines
    .filter(([, , ids]) => ids.length > 0)
    .map(([did, would, ids]) => `${repairs.dryRun ? would : did} ${some(ids)}`);
}

async function survey(db: Db, idleTimeoutMs: number): Promise<Findings> {
  const supervisors = await surveySupervisors(db);
  const living = supervisors.filter(({ status }) => status === "running").map(({ id }) => id);
  const findings: Findings = {
    dead: supervisors.filter(({ status }) => status === "dead"),
    orphans: [],
    lapsed: await lapsedClaims(db),
    stalled: [],
  };

  for (const run of await runningRuns(db, living)) {
    if (!run.supervisor_id) {
      if (run.heartbeat_at && db.now - run.last_activity_at > idleTimeoutMs) findings.stalled.push(run);
    } else {
      const supervisor = await findSupervisor(db, run.supervisor_id);
      if (supervisor && livenessOf(supervisor, db) === "gone") findings.orphans.push({ run, supervisor });
    }
  }
  return findings;
}
