import type { Graph, GraphNode } from "../../core/graph/picture.js";

export const NODE = { width: 184, height: 46 };
const GAP = { x: 48, y: 12 };
const MARGIN = 16;
/** Tasks with no links at all go beneath the rest, in rows of this many. */
const LOOSE_COLUMNS = 5;

export interface Placed extends GraphNode {
  x: number;
  y: number;
}

/** Puts blockers to the left of what waits for them, and each task as near as it can be to the height of its blockers. */
export function layOut({ nodes, edges }: Graph): {
  placed: Map<string, Placed>;
  width: number;
  height: number;
} {
  const linked = new Set(edges.flatMap(({ from, to }) => [from, to]));
  const rows = new Map<string, number>();
  const placed = new Map<string, Placed>();
  const place = (node: GraphNode, column: number, row: number): void => {
    rows.set(node.id, row);
    placed.set(node.id, {
      ...node,
      x: MARGIN + column * (NODE.width + GAP.x),
      y: MARGIN + row * (NODE.height + GAP.y),
    });
  };

  const levels = Math.max(0, ...nodes.map(({ level }) => level + 1));
  for (let level = 0; level < levels; level++) {
    const column = nodes
      .filter((node) => node.level === level && linked.has(node.id))
      .map((node) => ({
        node,
        wanted: mean(edges.filter(({ to }) => to === node.id).map(({ from }) => rows.get(from) ?? 0)),
      }))
      .sort((left, right) => left.wanted - right.wanted);
    let next = 0;
    for (const { node, wanted } of column) {
      const row = Math.max(next, Math.floor(wanted));
      place(node, level, row);
      next = row + 1;
    }
  }

  const top = Math.max(-1.5, ...rows.values()) + 1.5;
  for (const [index, node] of nodes.filter(({ id }) => !linked.has(id)).entries())
    place(node, index % LOOSE_COLUMNS, top + Math.floor(index / LOOSE_COLUMNS));

  const all = [...placed.values()];
  return {
    placed,
    width: Math.max(0, ...all.map(({ x }) => x)) + NODE.width + MARGIN,
    height: Math.max(0, ...all.map(({ y }) => y)) + NODE.height + MARGIN,
  };
}

function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / Math.max(1, values.length);
}
