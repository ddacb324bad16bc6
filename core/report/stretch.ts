import { artifactsSince } from "../artifacts/artifacts.js";
import { groupBy } from "../collections.js";
import type { EventRow } from "../events/events.js";
import type { RunReason } from "../runs/outcome.js";
import type { RunRow } from "../runs/run.js";
import type { UsageTotal } from "../runs/spending.js";
import { byId, column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import type { Supervisor } from "../swarms/supervisors.js";
import { txCommand } from "../text/commands.js";
import { oneLine } from "../text/words.js";
import { iso } from "../time.js";
import { addUsage, UNKNOWN_USAGE } from "../usage.js";
import { causeIn, causeOf, likeness } from "./causes.js";
import type { Incident, Landed, Report, TaskArtifacts, TimelineRun } from "./report.js";

// What has happened since some time. It is found from the end of the event log, so its cost is that of the news.

/** The most runs that are listed. Totals are of them all. */
const MOST_RUNS = 5000;
const MOST_ARTIFACTS = 1000;

/** The endings that are no task's fault, and that a person should still hear of. */
const INCIDENTS: Partial<Record<RunReason, Incident["kind"]>> = {
  rate_limited: "limit",
  overloaded: "limit",
  auth_failed: "setback",
  billing: "setback",
  model_unavailable: "setback",
  agent_missing: "setback",
  setup_failed: "setback",
  commit_blocked: "setback",
  target_red: "setback",
  disk_full: "setback",
};

/** For a plain UNION, SQLite would read every run in order of id. */
const RUNS = `SELECT run_id FROM events WHERE id > :after AND type = 'run.ended'
  UNION ALL SELECT id FROM runs WHERE status = 'running'`;

type Row = RunRow & { title: string | null; task_status: string | null; worker: string | null };
type Stretch = Pick<
  Report,
  "landed" | "artifacts" | "incidents" | "usage" | "elapsedMs" | "workedMs" | "timeline"
>;

export async function readStretch(db: Db, since: number, swarms: readonly Supervisor[]): Promise<Stretch> {
  // An event that has a duration is dated from its start, and so is out of order.
  const [after = 0] = await column<number>(
    db,
    "SELECT id FROM events WHERE at < :since AND duration_ms IS NULL ORDER BY id DESC LIMIT 1",
    { since },
  );
  const runs = await db.all<Row>(
    `SELECT runs.*, title, tasks.status AS task_status, workers.name AS worker
     FROM runs LEFT JOIN tasks ON tasks.id = task_id LEFT JOIN workers ON workers.id = worker_id
     WHERE runs.id IN (${RUNS}) ORDER BY runs.seq DESC LIMIT ${MOST_RUNS}`,
    { after },
  );
  return {
    landed: await describeLanded(db, runs),
    artifacts: await describeArtifacts(db, since),
    incidents: merged([...(await swarmIncidents(db, after, swarms)), ...runs.flatMap(runIncident)]),
    ...(await totals(db, after)),
    timeline: runs.map(toTimelineRun).reverse(),
  };
}

async function totals(db: Db, after: number): Promise<Pick<Report, "usage" | "elapsedMs" | "workedMs">> {
  const { elapsed, worked, ...usage } = (await db.get(
    `SELECT count(*) AS runs, count(*) - count(cost_usd) AS "runsWithUnknownCost",
       sum(input_tokens) AS "inputTokens", sum(output_tokens) AS "outputTokens",
       sum(cached_tokens) AS "cachedTokens", sum(cost_usd) AS "costUsd",
       max(coalesce(ended_at, :now)) - min(started_at) AS elapsed, sum(coalesce(ended_at, :now) - started_at) AS worked
     FROM runs WHERE id IN (${RUNS})`,
    { after, now: db.now },
  )) as UsageTotal & { elapsed: number | null; worked: number | null };
  return {
    usage: { ...usage, ...addUsage(usage, UNKNOWN_USAGE) },
    elapsedMs: elapsed ?? 0,
    workedMs: worked ?? 0,
  };
}

async function describeLanded(db: Db, runs: readonly Row[]): Promise<Landed[]> {
  const landings = runs
    .filter(
      (run) =>
        run.task_id && (run.landed_commit || (run.reason === "succeeded" && run.task_status === "done")),
    )
    .sort((left, right) => (right.ended_at ?? db.now) - (left.ended_at ?? db.now));
  const changes = await db.all<{
    task_id: string;
    landing_commit: string;
    size: string;
    agent: string | null;
    reverts: string | null;
  }>(
    "SELECT task_id, landing_commit, size, agent, reverts FROM changes WHERE task_id IN :ids AND state = 'landed'",
    { ids: landings.map((run) => run.task_id as string) },
  );
  const byCommit = new Map(changes.map((change) => [`${change.task_id} ${change.landing_commit}`, change]));

  const reverted = new Set<string | null | undefined>();
  return landings.map((run) => {
    const change = byCommit.get(`${run.task_id} ${run.landed_commit}`);
    reverted.add(change?.reverts);
    return {
      id: run.task_id as string,
      title: run.title ?? "(deleted)",
      commit: run.landed_commit,
      size: JSON.parse(change?.size ?? "null"),
      summary: run.summary,
      runId: run.id,
      agent: (run.is_review && change?.agent) || run.agent,
      at: iso(run.ended_at ?? db.now),
      isReverted: reverted.delete(run.task_id),
    };
  });
}

async function describeArtifacts(db: Db, since: number): Promise<TaskArtifacts[]> {
  const byTask = groupBy(await artifactsSince(db, since, MOST_ARTIFACTS), (file) => [file.taskId, file]);
  const tasks = byId(
    await db.all<{ id: string; title: string }>("SELECT id, title FROM tasks WHERE id IN :ids", {
      ids: [...byTask.keys()],
    }),
  );
  return [...byTask].map(([id, files]) => ({ id, title: tasks.get(id)?.title ?? "", files }));
}

function runIncident(run: Row): Incident[] {
  const kind = run.reason && INCIDENTS[run.reason];
  if (!kind) return [];
  const { cause, lines } = causeOf(run);
  const command = txCommand("trace show", [run.id]);
  return [
    { kind, cause: kind === "limit" ? `${run.agent} was paused: ${cause}` : cause, lines, count: 1, command },
  ];
}

async function swarmIncidents(db: Db, after: number, swarms: readonly Supervisor[]): Promise<Incident[]> {
  const events = await db.all<EventRow>(
    `SELECT * FROM events WHERE id > :after AND type IN ('check.flaky', 'sandbox.refused', 'supervisor.dead', 'supervisor.stopped')
     ORDER BY id DESC LIMIT ${MOST_RUNS}`,
    { after },
  );
  const ofSwarm = (cause: string): Incident => ({ kind: "swarm", cause, lines: [], count: 1, command: null });
  const flakes = new Set<string>();

  const told = events.flatMap(({ type, at, content, metadata, run_id: runId }): Incident | [] => {
    const { note = "", isEarly, failure = "", reason, line, file } = JSON.parse(metadata ?? "{}");
    if (type === "sandbox.refused") {
      const cause = `the sandbox refused ${oneLine(content ?? "", 100)}, since ${reason}`;
      return {
        kind: "refusal",
        cause,
        lines: [line, `under [sandbox] in ${file} allows it`],
        count: 1,
        command: null,
      };
    }
    if (type === "supervisor.dead") return ofSwarm("a swarm died, and its runs were recovered");
    if (type === "supervisor.stopped")
      return isEarly ? ofSwarm(`a swarm ended early: ${oneLine(note, 300)}`) : [];

    // One failure of a batch is recorded for each change in it.
    if (flakes.has(`${at} ${content}`)) return [];
    flakes.add(`${at} ${content}`);
    const cause = `\`${oneLine(content ?? "", 80)}\` is flaky: it failed, then passed with the same work`;
    const command = txCommand("trace show", [runId ?? ""]);
    return { kind: "flaky", cause, lines: causeIn(failure).lines, count: 1, command };
  });
  const unrecovered = swarms
    .filter(({ status }) => status === "dead")
    .map(({ pid }) => ({ ...ofSwarm(`the swarm with pid ${pid} has died`), command: "tx worker start" }));
  return [...unrecovered, ...told];
}

function merged(incidents: readonly Incident[]): Incident[] {
  const alike = new Map<string, Incident>();
  for (const incident of incidents) {
    const key = likeness({ cause: incident.cause, lines: [] });
    const first = alike.get(key);
    alike.set(key, first ? { ...first, count: first.count + 1 } : incident);
  }
  return [...alike.values()];
}

function toTimelineRun(run: Row): TimelineRun {
  return {
    runId: run.id,
    taskId: run.task_id,
    title: run.title,
    worker: run.worker ?? run.agent,
    status: run.status,
    reason: run.reason,
    startedAt: iso(run.started_at),
    endedAt: iso(run.ended_at),
    costUsd: run.cost_usd,
  };
}
