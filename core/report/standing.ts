import { IS_RUNNABLE, UNHINDERED } from "../claims/pick.js";
import { listAttention } from "../people/attention.js";
import { earlierRuns } from "../runs/list.js";
import { byId, column, countRows } from "../store/rows.js";
import { IS_HINDERED } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { listPauses } from "../swarms/pauses.js";
import type { Supervisor } from "../swarms/supervisors.js";
import { isOpenSql, type TaskRow } from "../tasks/task.js";
import { describeTime } from "../tasks/times.js";
import { txCommand } from "../text/commands.js";
import { causeIn, causeOf, likeness } from "./causes.js";
import { type Failure, type Left, MOST_HELD_UP, type Report, type Waiting } from "./report.js";

// Where things stand now: what needs a person, what has failed, and what is left.

const PICKABLE = ["backlog", "ready", "planning"];

export async function readStanding(
  db: Db,
  swarms: readonly Supervisor[],
): Promise<Pick<Report, "waiting" | "failed" | "left">> {
  const waiting: Waiting[] = [];
  const failed: Failure[] = [];
  const groups = new Map<string, number>();

  for (const { kind, id, taskId, title, message, command, choices } of await listAttention(db)) {
    const holdsUp = id === taskId && kind !== "due" ? await heldUpBy(db, id) : [];
    if (kind !== "failure") {
      waiting.push({ kind, id, taskId, title, cause: message, command, choices, holdsUp });
      continue;
    }
    const failure = await describeFailure(db, id, message);
    const key = likeness(failure, id, title);
    if (!groups.has(key)) groups.set(key, groups.size + 1);
    failed.push({ id, title, ...failure, command, holdsUp, group: groups.get(key) as number });
  }
  failed.sort((left, right) => left.group - right.group);
  waiting.push(...(await awaitedInVain(db)));

  const heldUp = await describeHeldUp(db, [...waiting.filter(({ kind }) => kind !== "due"), ...failed]);
  const left = await countLeft(
    db,
    heldUp.map(({ id }) => id),
    swarms,
  );
  return { waiting: [...waiting, ...heldUp], failed, left };
}

async function describeFailure(
  db: Db,
  taskId: string,
  statusReason: string,
): Promise<Pick<Failure, "cause" | "lines" | "runId" | "reason" | "attempts">> {
  const [last] = await earlierRuns(db, taskId, 1);
  const [attempts = 0] = await column<number>(db, "SELECT attempts FROM tasks WHERE id = :taskId", {
    taskId,
  });
  // A person may have set it aside, long after its last run.
  const opening = last?.error_message?.trim().split(/\s/, 1)[0];
  const cause = last && opening && statusReason.includes(opening) ? causeOf(last) : causeIn(statusReason);
  return { ...cause, runId: last?.id ?? null, reason: last?.reason ?? null, attempts };
}

/** The open tasks that wait for one, nearest first: its dependents, all below those, and the parents of any. */
async function heldUpBy(db: Db, id: string): Promise<string[]> {
  const found = new Set([id]);
  for (let frontier = [id], above: string[] = []; frontier.length > 0 && found.size <= MOST_HELD_UP; ) {
    const next = await db.all<{ id: string; is_parent: number }>(
      `SELECT id, min(is_parent) AS is_parent FROM (
         SELECT task_id AS next_id, 0 AS is_parent FROM links WHERE blocker_id IN :frontier
         UNION ALL SELECT id, 0 FROM tasks WHERE parent_id IN :holding AND held = 1
         UNION ALL SELECT parent_id, 1 FROM tasks WHERE id IN :frontier) AS next
       CROSS JOIN tasks WHERE id = next_id AND ${isOpenSql()} GROUP BY id LIMIT ${2 * MOST_HELD_UP}`,
      { frontier, holding: frontier.filter((one) => one !== id && !above.includes(one)) },
    );
    frontier = next.map((task) => task.id).filter((one) => !found.has(one));
    above = next.filter((task) => task.is_parent).map((task) => task.id);
    for (const one of frontier) found.add(one);
  }
  return [...found].slice(1, MOST_HELD_UP + 1);
}

/** Cancelled tasks that others still wait for. */
async function awaitedInVain(db: Db): Promise<Waiting[]> {
  const rows = await db.all<Pick<TaskRow, "id" | "title" | "status_reason">>(
    `SELECT id, title, status_reason FROM tasks WHERE ${IS_HINDERED} AND status = 'cancelled' AND EXISTS (
       SELECT 1 FROM links JOIN tasks waiter ON waiter.id = task_id WHERE blocker_id = tasks.id AND ${isOpenSql("waiter")})`,
  );
  const items: Waiting[] = [];
  for (const { id, title, status_reason: reason } of rows) {
    const cause = `it is cancelled${reason ? ` (${reason})` : ""}; \`tx retry\` would bring it back`;
    const [command, holdsUp] = [txCommand("cancel", [id], "--cascade"), await heldUpBy(db, id)];
    items.push({ kind: "cancelled", id, taskId: id, title, cause, command, choices: [], holdsUp });
  }
  return items;
}

async function describeHeldUp(db: Db, obstacles: ReadonlyArray<Waiting | Failure>): Promise<Waiting[]> {
  const causes = new Map(obstacles.flatMap((obstacle) => obstacle.holdsUp.map((id) => [id, obstacle])));
  for (const { id } of obstacles) causes.delete(id);
  const tasks = byId(
    await db.all<Pick<TaskRow, "id" | "title">>("SELECT id, title FROM tasks WHERE id IN :ids", {
      ids: [...causes.keys()],
    }),
  );
  return [...causes].map(([id, obstacle]) => ({
    kind: "held_up",
    id,
    taskId: id,
    title: tasks.get(id)?.title ?? "",
    cause: `it waits for ${obstacle.id}`,
    command: obstacle.command,
    choices: [],
    holdsUp: [],
  }));
}

/** One count reads the table of tasks. Each other reads a range of an index, and only the rows that wait for a time. */
async function countLeft(db: Db, heldUp: readonly string[], swarms: readonly Supervisor[]): Promise<Left[]> {
  const total = (from: string): Promise<number> => countRows(db, from, { heldUp, now: db.now });
  const waiting = async (condition: string, statuses = [...PICKABLE, "blocked"]): Promise<number> => {
    const range = `${condition} AND status IN ('${statuses.join("', '")}')`;
    return (await total(`tasks WHERE ${range}`)) - (await total(`tasks WHERE id IN :heldUp AND ${range}`));
  };
  const hindered = (condition: string, statuses?: string[]): Promise<number> =>
    waiting(`${IS_HINDERED} AND ${condition}`, statuses);
  const unblocked = "gated = 0 AND held = 0 AND open_blockers = 0";
  const blocked =
    (await waiting("open_blockers > 0 AND gated = 0 AND held = 0")) +
    (await hindered("gated = 0 AND held = 1"));
  const runnable =
    (await total(`tasks WHERE ${IS_RUNNABLE}`)) +
    (await total(`tasks WHERE ${UNHINDERED} AND retry_at IS NULL AND held_until <= :now`));

  const rows: Array<[Left["kind"], number, string, string | null]> = [
    ["running", await total("claims"), "being worked on", "tx status"],
    ["runnable", runnable, ...(await whyNotRun(db, swarms))],
    [
      "retry",
      await total("tasks WHERE retry_at IS NOT NULL AND coalesce(held_until, 0) <= :now"),
      "failed, with attempts left",
      "tx trace errors",
    ],
    ["held_back", ...(await countHeldBack(db))],
    ["held_up", heldUp.length, "held up by what is listed above", null],
    ["blocked", blocked, "waiting for other tasks", "tx why ID"],
    ["parent", await hindered(unblocked, PICKABLE), "waiting for subtasks", "tx tree"],
    ["gate", await hindered("gated = 1"), "behind a gate", "tx gate list"],
    [
      "set_aside",
      await hindered(unblocked, ["blocked"]),
      "set to blocked by hand",
      "tx list --status blocked",
    ],
  ];
  return rows.flatMap(([kind, count, cause, command]) => (count > 0 ? { kind, count, cause, command } : []));
}

/** The tasks that wait for nothing but their time. */
async function countHeldBack(db: Db): Promise<[count: number, cause: string, command: string]> {
  const from = `tasks WHERE ${UNHINDERED} AND held_until > :now`;
  const params = { now: db.now };
  const first = await db.get<{ id: string; held_until: number }>(
    `SELECT id, held_until FROM ${from} ORDER BY held_until LIMIT 1`,
    params,
  );
  if (!first) return [0, "", ""];

  const total = await countRows(db, from, params);
  const cause = `held back${total > 1 ? ", the first" : ""} until ${describeTime(first.held_until, db.now)}`;
  return [total, cause, txCommand("why", [first.id])];
}

async function whyNotRun(db: Db, swarms: readonly Supervisor[]): Promise<[cause: string, command: string]> {
  const running = swarms.filter(({ status }) => status === "running");
  if (running.length === 0) return ["ready, but no swarm is running", "tx worker start"];
  if (running.every(({ wanted }) => wanted === "pause"))
    return ["ready, but the swarm is paused", "tx worker resume"];

  const pause = (await listPauses(db)).find(({ isDue }) => !isDue);
  return pause
    ? [`ready, but ${pause.agent} is paused until ${pause.resumeAt}`, "tx worker resume"]
    : ["waiting for a worker", "tx worker scale N"];
}
