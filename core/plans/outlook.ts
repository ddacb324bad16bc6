import { groupBy } from "../collections.js";
import type { Db } from "../store/store.js";
import { isClosed } from "../tasks/task.js";

const MAX_CHECKS = 20;

/** What a swarm would make of some tasks. */
export interface Outlook {
  /** The agent runs that they take, if each succeeds at once. */
  runs: number;
  /** The most that could go at once, were all of one length and the workers many. */
  atOnce: number;
  /** The most that must go one after another. */
  longestChain: number;
  done: number;
  cancelled: number;
  /** Those that are set aside, or that wait for one that is, or for a cancelled one. */
  held: number;
  /** The commands that will be run as their checks, up to twenty. */
  checks: string[];
}

interface Row {
  id: string;
  parent_id: string | null;
  status: string;
  verify: string | null;
}

export async function outlookOf(db: Db, ids: ReadonlySet<string>): Promise<Outlook> {
  const rows = await db.all<Row>("SELECT id, parent_id, status, verify FROM tasks");
  const links = await db.all<{ task_id: string; blocker_id: string }>(
    "SELECT task_id, blocker_id FROM links",
  );
  const parents = new Set(rows.map(({ parent_id }) => parent_id));
  const isWork = (row: Row): boolean => !parents.has(row.id) || row.verify !== null;
  const rounds = roundsOf(rows, links, isWork);

  const outlook: Outlook = {
    runs: 0,
    atOnce: 0,
    longestChain: 0,
    done: 0,
    cancelled: 0,
    held: 0,
    checks: [],
  };
  const widths: number[] = [];
  for (const [at, row] of rows.entries()) {
    const round = rounds[at] as number;
    if (!ids.has(row.id) || !isWork(row)) continue;
    if (row.status === "done" || row.status === "cancelled") outlook[row.status]++;
    else if (round === Infinity) outlook.held++;
    else {
      outlook.runs++;
      widths[round] = (widths[round] ?? 0) + 1;
      outlook.atOnce = Math.max(outlook.atOnce, widths[round]);
    }
    if (
      row.verify &&
      !isClosed(row.status) &&
      outlook.checks.length < MAX_CHECKS &&
      !outlook.checks.includes(row.verify)
    )
      outlook.checks.push(row.verify);
  }
  return { ...outlook, longestChain: widths.filter(Boolean).length };
}

/** After how many rounds of runs each task is done. It is never, behind a cycle or a task that will not run. */
function roundsOf(
  rows: readonly Row[],
  links: ReadonlyArray<{ task_id: string; blocker_id: string }>,
  isWork: (row: Row) => boolean,
): number[] {
  // Each task is two nodes: its start, and its end.
  const index = new Map<string | null, number>(rows.map(({ id }, at) => [id, 2 * at]));
  const edges: Array<readonly [number, number]> = [];
  for (const [at, { parent_id, status }] of rows.entries()) {
    const parent = index.get(parent_id);
    if (isClosed(status)) continue;
    edges.push([2 * at, 2 * at + 1]);
    if (parent !== undefined && !isClosed(rows[parent / 2]?.status))
      edges.push([parent, 2 * at], [2 * at + 1, parent + 1]);
  }
  for (const { task_id, blocker_id } of links)
    edges.push([(index.get(blocker_id) as number) + 1, index.get(task_id) as number]);

  const next = groupBy(edges, (edge) => edge);
  const [waits, rounds] = [new Uint32Array(2 * rows.length), new Float64Array(2 * rows.length)];
  for (const [, to] of edges) waits[to] = (waits[to] as number) + 1;
  const due = [...waits.keys()].filter((node) => waits[node] === 0);

  for (const node of due) {
    const row = rows[node >> 1] as Row;
    const isStuck =
      ["cancelled", "needs_review", "review"].includes(row.status) ||
      (row.status === "blocked" && isWork(row));
    if (node % 2 === 1)
      rounds[node] = isStuck
        ? Infinity
        : (rounds[node] as number) + Number(isWork(row) && row.status !== "done");
    for (const to of next.get(node) ?? []) {
      rounds[to] = Math.max(rounds[to] as number, rounds[node] as number);
      waits[to] = (waits[to] as number) - 1;
      if (waits[to] === 0) due.push(to);
    }
  }
  return rows.map((_, at) => (waits[2 * at + 1] === 0 ? (rounds[2 * at + 1] as number) : Infinity));
}
