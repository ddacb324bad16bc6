import { groupBy } from "../collections.js";
import type { Db } from "../store/store.js";
import { isClosed, isPickable, type TaskStatus } from "../tasks/task.js";

export interface GraphNode {
  id: string;
  title: string;
  status: TaskStatus;
  parentId: string | null;
  /** 0 for a task with no blocker in the picture, and otherwise one more than its deepest blocker. */
  level: number;
}

export interface Graph {
  /** Blockers come before the tasks that wait for them. */
  nodes: GraphNode[];
  /** From the blocker to the task that waits. */
  edges: Array<{ from: string; to: string }>;
  /** The longest line of open tasks, each waiting for the one before; or if all are closed, of any. */
  longestChain: string[];
  /** How many tasks there would be with no limit. */
  total: number;
}

/**
 * The whole graph, or one task's subtree with all that it waits for and all that waits for it.
 * Past the limit it keeps those nearest to that task, or with none, to the tasks that can be worked on.
 */
export async function readGraph(db: Db, id?: string, limit = Infinity): Promise<Graph> {
  let nodes = await db.all<GraphNode>(
    'SELECT id, title, status, parent_id AS "parentId", 0 AS level FROM tasks ORDER BY created_at, seq',
  );
  let edges = await db.all<{ from: string; to: string }>(
    'SELECT blocker_id AS "from", task_id AS "to" FROM links',
  );

  if (id) {
    const subtree = reach(
      [id],
      groupBy(nodes, (node) => [node.parentId, node.id]),
    );
    const before = reach(
      subtree,
      groupBy(edges, ({ from, to }) => [to, from]),
    );
    const after = reach(
      subtree,
      groupBy(edges, ({ from, to }) => [from, to]),
    );
    const isShown = (one: string): boolean => before.has(one) || after.has(one);
    nodes = nodes.filter((node) => isShown(node.id));
    edges = edges.filter(({ from, to }) => isShown(from) && isShown(to));
  }

  const total = nodes.length;
  if (total > limit) {
    const kept = nearest(id ? [id] : frontier(nodes, edges), edges, limit);
    nodes = nodes.filter((node) => kept.has(node.id));
    edges = edges.filter(({ from, to }) => kept.has(from) && kept.has(to));
  }
  return { ...layOut(nodes, edges), edges, total };
}

/** Every task: first those in hand, then those that could be, then the rest. */
function frontier(nodes: GraphNode[], edges: Graph["edges"]): string[] {
  const undone = new Set(nodes.filter(({ status }) => status !== "done").map(({ id }) => id));
  const waiting = new Set(edges.filter(({ from }) => undone.has(from)).map(({ to }) => to));
  const rank = ({ id, status }: GraphNode): number =>
    isClosed(status) ? 3 : !isPickable(status) ? 0 : waiting.has(id) ? 2 : 1;
  return nodes.toSorted((left, right) => rank(left) - rank(right)).map(({ id }) => id);
}

/** So many tasks, spreading along links both ways from each start in turn. */
function nearest(starts: readonly string[], edges: Graph["edges"], limit: number): Set<string> {
  const neighbours = groupBy(
    edges.flatMap(
      ({ from, to }) =>
        [
          [from, to],
          [to, from],
        ] as const,
    ),
    (pair) => pair,
  );
  const kept = new Set<string>();
  for (const start of starts) {
    const queue = kept.has(start) ? [] : [start];
    for (const id of queue) {
      if (kept.size === limit) return kept;
      if (!kept.has(id)) for (const next of neighbours.get(id) ?? []) queue.push(next);
      kept.add(id);
    }
  }
  return kept;
}

function reach(starts: Iterable<string>, edges: Map<string | null, string[]>): Set<string> {
  const reached = new Set(starts);
  for (const node of reached) for (const next of edges.get(node) ?? []) reached.add(next);
  return reached;
}

function layOut(nodes: GraphNode[], edges: Graph["edges"]): Pick<Graph, "nodes" | "longestChain"> {
  const hasOpen = nodes.some(({ status }) => !isClosed(status));
  const states = new Map(nodes.map((node) => [node.id, { node, waits: 0, length: 0, previous: "" }]));
  const dependents = groupBy(edges, ({ from, to }) => [from, states.get(to)]);
  for (const waiting of dependents.values()) for (const state of waiting) if (state) state.waits++;

  const placed = [...states.values()].filter(({ waits }) => waits === 0);
  let [last] = placed;
  for (const state of placed) {
    state.length = hasOpen && isClosed(state.node.status) ? 0 : state.length + 1;
    if (state.length > (last?.length ?? 0)) last = state;

    for (const next of dependents.get(state.node.id) ?? []) {
      if (!next) continue;
      next.node.level = Math.max(next.node.level, state.node.level + 1);
      if (state.length > next.length) Object.assign(next, { length: state.length, previous: state.node.id });
      if (--next.waits === 0) placed.push(next);
    }
  }

  const chain: string[] = [];
  for (let state = last; state; state = states.get(state.previous)) chain.push(state.node.id);
  return { nodes: nodes.sort((a, b) => a.level - b.level), longestChain: chain.reverse() };
}
