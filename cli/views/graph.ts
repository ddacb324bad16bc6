import { groupBy } from "../../core/collections.js";
import type { Graph } from "../../core/graph/picture.js";
import { count, oneLine, some } from "../../core/text/words.js";
import { table } from "../terminal/table.js";
import { type Line, tone } from "../terminal/text.js";
import { dim, status } from "./common.js";

/** Tasks by level, each with the numbers of its blockers. Those of one level can run at the same time. */
export function graphView({ nodes, edges, longestChain }: Graph): Line[] {
  if (nodes.length === 0) return [dim("No tasks yet. Add one with `tx add TITLE`.")];
  const numbers = new Map(nodes.map(({ id }, index) => [id, index + 1]));
  const blockers = groupBy(edges, ({ from, to }) => [to, numbers.get(from) ?? 0]);
  const longest = new Set(longestChain);

  const rows = nodes.map(({ id, title, status: state, level }, index) => [
    dim(level === nodes[index - 1]?.level ? "" : `level ${level + 1}`),
    tone(longest.has(id) ? "red" : undefined, `${longest.has(id) ? "★ " : ""}${index + 1}`),
    dim(blockers.has(id) ? `← ${some((blockers.get(id) ?? []).sort((a, b) => a - b).map(String), 4)}` : ""),
    id,
    status(state),
    oneLine(title, 200),
  ]);
  const chain = longestChain.map((id) => numbers.get(id));
  const shown = chain.length > 20 ? [...chain.slice(0, 10), "…", ...chain.slice(-5)] : chain;
  return [
    ...table(rows, { right: [1] }),
    "",
    [tone("red", "★"), ` the longest chain, ${count(chain.length, "task")}: ${shown.join(" → ")}`],
  ];
}
