import { oneLine } from "../text/words.js";
import type { Graph, GraphNode } from "./picture.js";

/** A flowchart. Solid arrows run from blockers, dotted lines from parents, and the longest chain is thick. */
export function drawMermaid(graph: Graph): string {
  const names = new Map(graph.nodes.map(({ id }, index) => [id, `n${index}`]));
  const isOnChain = chainTest(graph);
  // Anything that Mermaid might read as its own syntax, or as HTML, becomes a character code.
  const label = (text: string): string =>
    oneLine(text, 80).replace(/[^\p{L}\p{N} .,:/'-]/gu, (found) => `#${found.codePointAt(0)};`);
  const marking = (name: string, ids: string[]): string[] =>
    ids.length > 0 ? [`class ${ids.map((id) => names.get(id)).join(",")} ${name}`] : [];

  const cancelled = graph.nodes.filter(({ status }) => status === "cancelled").map(({ id }) => id);
  const lines = [
    ...graph.nodes.map(({ id, title }) => `${names.get(id)}["${label(title)}<br>${label(id)}"]`),
    ...graph.edges.map(
      ({ from, to }) => `${names.get(from)} ${isOnChain(from, to) ? "==>" : "-->"} ${names.get(to)}`,
    ),
    ...withParents(graph).map(({ id, parentId }) => `${names.get(parentId ?? "")} -.- ${names.get(id)}`),
    "classDef done fill:#dcfce7,color:#14532d",
    "classDef longest stroke:#dc2626,stroke-width:3px",
    ...marking(
      "done",
      graph.nodes.filter(({ status }) => status === "done").map(({ id }) => id),
    ),
    ...(cancelled.length > 0 ? ["classDef cancelled color:#6b7280,stroke-dasharray:4"] : []),
    ...marking("cancelled", cancelled),
    ...marking("longest", graph.longestChain),
  ];
  return `flowchart LR\n${lines.map((line) => `  ${line}\n`).join("")}`;
}

/** The same for Graphviz, with the longest chain in red. */
export function drawDot(graph: Graph): string {
  const isOnChain = chainTest(graph);
  const longest = new Set(graph.longestChain);
  const escaped = (text: string): string => text.replace(/\p{Cc}/gu, " ").replace(/["\\]/g, "\\$&");
  const bold = "color=red, penwidth=2";

  const node = ({ id, title, status }: GraphNode): string => {
    const looks = [
      `label="${escaped(oneLine(title, 80))}\\n${escaped(id)}"`,
      status === "done" && 'style=filled, fillcolor="#dcfce7"',
      status === "cancelled" && 'style=dashed, fontcolor="#6b7280"',
      longest.has(id) && bold,
    ];
    return `"${escaped(id)}" [${looks.filter(Boolean).join(", ")}];`;
  };
  const lines = [
    "rankdir=LR;",
    "node [shape=box];",
    ...graph.nodes.map(node),
    ...graph.edges.map(
      ({ from, to }) => `"${escaped(from)}" -> "${escaped(to)}"${isOnChain(from, to) ? ` [${bold}]` : ""};`,
    ),
    ...withParents(graph).map(
      ({ id, parentId }) =>
        `"${escaped(parentId ?? "")}" -> "${escaped(id)}" [style=dotted, arrowhead=none];`,
    ),
  ];
  return `digraph tasks {\n${lines.map((line) => `  ${line}\n`).join("")}}\n`;
}

function chainTest({ longestChain }: Graph): (from: string, to: string) => boolean {
  const following = new Map(longestChain.map((id, index) => [id, longestChain[index + 1]]));
  return (from, to) => following.get(from) === to;
}

function withParents({ nodes }: Graph): GraphNode[] {
  const shown = new Set<string | null>(nodes.map(({ id }) => id));
  return nodes.filter(({ parentId }) => shown.has(parentId));
}
