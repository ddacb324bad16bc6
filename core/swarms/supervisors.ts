import { appendEvent } from "../events/events.js";
import type { RetryPolicy } from "../runs/consequences.js";
import { insertRow, updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { iso } from "../time.js";

export type Role = "swarm" | "coordinator";

/** What has been asked of a supervisor: `finish` lets its runs end first, and `stop` does not. */
export type Wanted = "work" | "pause" | "finish" | "stop";

/** A process that runs a swarm of workers, or that only reconciles. */
export interface Supervisor extends RetryPolicy {
  id: string;
  role: Role;
  status: "running" | "stopped" | "dead";
  wanted: Wanted;
  size: number;
  host: string;
  pid: number;
  /** With the host and pid, tells this process from a later one that was given its pid. */
  pidStart: string;
  graceMs: number;
  leaseMs: number;
  startedAt: string;
  lastHeartbeatAt: string;
  endedAt: string | null;
  /** It is there only to land a task that a person has approved. */
  isApproval: boolean;
  /** Why it ended. */
  note: string | null;
}

export type NewSupervisor = Omit<
  Supervisor,
  "status" | "wanted" | "startedAt" | "lastHeartbeatAt" | "endedAt" | "note"
>;

interface SupervisorRow
  extends Pick<Supervisor, "id" | "role" | "status" | "wanted" | "size" | "host" | "pid" | "note"> {
  pid_start: string;
  is_approval: number;
  max_attempts: number;
  retry_delay_ms: number;
  grace_ms: number;
  lease_ms: number;
  started_at: number;
  heartbeat_at: number;
  ended_at: number | null;
}

export async function registerSupervisor(db: Db, supervisor: NewSupervisor): Promise<void> {
  const { id, role, size, host, pid } = supervisor;
  await insertRow(db, "supervisors", {
    id,
    role,
    size,
    host,
    pid,
    pid_start: supervisor.pidStart,
    is_approval: Number(supervisor.isApproval),
    max_attempts: supervisor.maxAttempts,
    retry_delay_ms: supervisor.retryDelayMs,
    grace_ms: supervisor.graceMs,
    lease_ms: supervisor.leaseMs,
    started_at: db.now,
    heartbeat_at: db.now,
  });
  await appendEvent(db, "supervisor.started", { content: id, metadata: { role, size, host, pid } });
}

/** Renews a supervisor's own lease and those of its runs. One that was given up for dead is back. */
export async function renewLeases(db: Db, id: string, leaseMs: number): Promise<void> {
  await updateRow(db, "supervisors", id, {
    status: "running",
    ended_at: null,
    note: null,
    heartbeat_at: db.now,
  });
  await db.run(
    `UPDATE claims SET lease_expires_at = :expiresAt, renewed_count = renewed_count + 1
     WHERE id IN (
       SELECT id FROM claims WHERE run_id IN (SELECT id FROM runs WHERE supervisor_id = :id AND status = 'running')
       FOR UPDATE SKIP LOCKED)`,
    { id, expiresAt: db.now + leaseMs },
  );
}

/** One that ends `isEarly` has met a limit or an error, which the report then tells of. */
export async function retireSupervisor(
  db: Db,
  id: string,
  status: "stopped" | "dead",
  note: string,
  isEarly = false,
): Promise<void> {
  const changed = await db.run(
    "UPDATE supervisors SET status = :status, ended_at = :now, note = :note WHERE id = :id AND status = 'running'",
    { id, status, note, now: db.now },
  );
  if (changed) await appendEvent(db, `supervisor.${status}`, { content: id, metadata: { note, isEarly } });
}

/** Passes a wish to a supervisor. One that is on its way out can only be hurried. */
export async function steerSupervisor(
  db: Db,
  supervisor: Supervisor,
  wish: Partial<Pick<Supervisor, "wanted" | "size">>,
): Promise<Supervisor> {
  const isLeaving = supervisor.wanted === "finish" || supervisor.wanted === "stop";
  const wanted = isLeaving && wish.wanted !== "stop" ? supervisor.wanted : (wish.wanted ?? supervisor.wanted);
  const size = wish.size ?? supervisor.size;

  await updateRow(db, "supervisors", supervisor.id, { wanted, size });
  await appendEvent(db, "supervisor.steered", { content: supervisor.id, metadata: { wanted, size } });
  return { ...supervisor, wanted, size };
}

export async function findSupervisor(db: Db, id: string): Promise<Supervisor | undefined> {
  const row = await db.get<SupervisorRow>("SELECT * FROM supervisors WHERE id = :id", { id });
  return row && toSupervisor(row);
}

/** Those that have not been seen to end. Whether they are alive is for the runtime to say. */
export async function runningSupervisors(db: Db): Promise<Supervisor[]> {
  const sql = "SELECT * FROM supervisors WHERE status = 'running' ORDER BY started_at";
  return (await db.all<SupervisorRow>(sql)).map(toSupervisor);
}

/** The supervisors of a role that have ended, most recent first. */
export async function endedSupervisors(db: Db, role: Role, limit: number): Promise<Supervisor[]> {
  const sql =
    "SELECT * FROM supervisors WHERE role = :role AND status <> 'running' AND is_approval = 0 ORDER BY ended_at DESC LIMIT :limit";
  return (await db.all<SupervisorRow>(sql, { role, limit })).map(toSupervisor);
}

function toSupervisor(row: SupervisorRow): Supervisor {
  const { id, role, status, wanted, size, host, pid, note } = row;
  return {
    id,
    role,
    status,
    wanted,
    size,
    host,
    pid,
    pidStart: row.pid_start,
    isApproval: row.is_approval === 1,
    maxAttempts: row.max_attempts,
    retryDelayMs: row.retry_delay_ms,
    graceMs: row.grace_ms,
    leaseMs: row.lease_ms,
    startedAt: iso(row.started_at),
    lastHeartbeatAt: iso(row.heartbeat_at),
    endedAt: iso(row.ended_at),
    note,
  };
}
