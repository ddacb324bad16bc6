import { appendEvent } from "../events/events.js";
import type { Outcome, RunReason } from "../runs/outcome.js";
import type { RunRow } from "../runs/run.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { backoff, iso, MINUTE, SECOND } from "../time.js";

// When a provider turns an agent away, no swarm launches that agent until the pause ends. Then one run
// probes, and the rest follow once it has had an answer.

const LONGEST_BACKOFF_MS = 15 * MINUTE;

export interface Pause {
  agent: string;
  reason: RunReason;
  message: string;
  resumeAt: string;
  /** The pause has run out, and no run is probing yet. */
  isDue: boolean;
}

interface PauseRow {
  agent: string;
  reason: RunReason;
  message: string;
  paused_at: number;
  resume_at: number;
  strikes: number;
  probe_run_id: string | null;
}

export async function listPauses(db: Db): Promise<Pause[]> {
  return (await db.all<PauseRow>("SELECT * FROM pauses ORDER BY agent")).map((row) => ({
    agent: row.agent,
    reason: row.reason,
    message: row.message,
    resumeAt: iso(row.resume_at),
    isDue: row.resume_at <= db.now && row.probe_run_id === null,
  }));
}

/** Pauses a run's agent, or lengthens its pause. Returns nothing if the pause in force covers it. */
export async function pauseAgent(
  db: Db,
  run: Pick<RunRow, "id" | "agent">,
  { reason, message, outage }: Outcome,
  baseDelayMs: number,
): Promise<{ resumeAt: number; strikes: number } | undefined> {
  const { agent } = run;
  const before = await db.get<PauseRow>("SELECT * FROM pauses WHERE agent = :agent", { agent });
  const stated = outage?.resumeAt !== undefined && outage.resumeAt > db.now ? outage.resumeAt : undefined;

  // Runs that were already going when the pause began have met the same outage.
  const isSameOutage = before !== undefined && before.probe_run_id !== run.id;
  if (isSameOutage && (stated ?? 0) <= before.resume_at + SECOND / 2) return undefined;

  const strikes = (before?.strikes ?? 0) + (isSameOutage ? 0 : 1);
  const resumeAt = stated ?? db.now + backoff(Math.max(baseDelayMs, SECOND), strikes, LONGEST_BACKOFF_MS);
  await db.run(
    `INSERT INTO pauses (agent, reason, message, paused_at, resume_at, strikes)
     VALUES (:agent, :reason, :message, :now, :resumeAt, :strikes)
     ON CONFLICT (agent) DO UPDATE
     SET reason = :reason, message = :message, resume_at = :resumeAt, strikes = :strikes, probe_run_id = NULL`,
    { agent, reason, message, now: db.now, resumeAt, strikes },
  );
  await appendEvent(db, "agent.paused", {
    runId: run.id,
    content: agent,
    metadata: { resumeAt: iso(resumeAt) },
  });
  return { resumeAt, strikes };
}

export async function startProbe(db: Db, agent: string, runId: string): Promise<void> {
  await db.run("UPDATE pauses SET probe_run_id = :runId WHERE agent = :agent", { agent, runId });
}

/** For each of the runs that is a probe, lifts the pause when it had an answer, or else lets another run try. */
export async function endProbes(
  db: Db,
  runs: ReadonlyArray<{ runId: string; wasAnswered: boolean }>,
): Promise<void> {
  const probes = await column(db, "SELECT probe_run_id FROM pauses WHERE probe_run_id IS NOT NULL");
  for (const { runId, wasAnswered } of runs.filter((run) => probes.includes(run.runId))) {
    if (wasAnswered) await liftPauses(db, runId);
    else await db.run("UPDATE pauses SET probe_run_id = NULL WHERE probe_run_id = :runId", { runId });
  }
}

/** Lifts the pause that a run was probing, or with no run, all of them. Returns their agents. */
export async function liftPauses(db: Db, runId?: string): Promise<string[]> {
  const lifted = await db.all<{ agent: string }>(
    `DELETE FROM pauses ${runId ? "WHERE probe_run_id = :runId" : ""} RETURNING agent`,
    { runId: runId ?? null },
  );
  for (const { agent } of lifted) await appendEvent(db, "agent.resumed", { runId, content: agent });
  return lifted.map((row) => row.agent);
}
