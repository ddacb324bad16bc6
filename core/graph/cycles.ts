import { compareText, groupBy } from "../collections.js";

/** For each node, the nodes that it points to. */
export type Edges = ReadonlyMap<string, readonly string[]>;

/** The sets of nodes that can all reach one another: Tarjan's algorithm, with a stack of its own. */
export function cyclicSets(edges: Edges): string[][] {
  const order = new Map<string, number>();
  const unplaced: string[] = [];
  const found: string[][] = [];
  const enter = (node: string): { node: string; next: number; lowest: number; at: number } => {
    order.set(node, order.size);
    return { node, next: 0, lowest: order.size - 1, at: unplaced.push(node) - 1 };
  };

  for (const start of edges.keys()) {
    const path = order.has(start) ? [] : [enter(start)];
    for (let frame = path.at(-1); frame; frame = path.at(-1)) {
      const target = edges.get(frame.node)?.[frame.next++];
      if (target !== undefined) {
        if (order.has(target)) frame.lowest = Math.min(frame.lowest, order.get(target) ?? Infinity);
        else path.push(enter(target));
        continue;
      }

      path.pop();
      const caller = path.at(-1);
      if (caller) caller.lowest = Math.min(caller.lowest, frame.lowest);
      if (frame.lowest !== order.get(frame.node)) continue;

      const members = unplaced.splice(frame.at);
      for (const member of members) order.set(member, Infinity);
      if (members.length > 1 || edges.get(frame.node)?.includes(frame.node)) found.push(members);
    }
  }
  return found;
}

export interface DatedEdge {
  from: string;
  to: string;
  at: number;
}

/** The edges to leave out so that no cycle remains: always the newest in a cyclic set, so the same for any order. */
export function edgesToBreak<Edge extends DatedEdge>(edges: readonly Edge[]): Edge[] {
  const broken: Edge[] = [];
  const byAge = (a: Edge, b: Edge): number =>
    a.at - b.at || compareText(a.from, b.from) || compareText(a.to, b.to);

  for (let suspects = edges; suspects.length > 0; ) {
    const found = cyclicSets(groupBy(suspects, ({ from, to }) => [from, to]));
    const setOf = new Map(
      found.flatMap((members, index) => members.map((member) => [member, index] as const)),
    );
    const inside = suspects.filter(({ from, to }) => setOf.has(from) && setOf.get(from) === setOf.get(to));

    suspects = [...groupBy(inside, (edge) => [setOf.get(edge.from), edge]).values()].flatMap((group) => {
      broken.push(group.sort(byAge).pop() as Edge);
      return group;
    });
  }
  return broken.sort(byAge);
}
