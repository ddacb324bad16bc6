import type { JSX } from "preact";
import type { Graph } from "../../core/graph/picture.js";
import { count, words } from "../format.js";
import { taskUrl } from "../location.js";
import { Page, When } from "../parts/basics.js";
import { layOut, NODE } from "../parts/layout.js";
import { useQuery } from "../server/hooks.js";
import { NoTasks, TaskTools } from "./board.js";

/** More than this cannot be read, however quickly it is drawn. */
const MOST_NODES = 150;

export function GraphView({ id, search }: { id?: string; search: string }): JSX.Element {
  const loaded = useQuery("tasks.graph", { id, limit: MOST_NODES });
  return (
    <Page title="Tasks" tools={<TaskTools view="graph" />}>
      <When loaded={loaded}>
        {(graph) =>
          graph.total === 0 ? (
            <NoTasks />
          ) : (
            <section class="panel" aria-label="Graph">
              <header class="meta">
                <span>
                  Blockers are to the left, and the longest chain is bold.
                  {graph.total > graph.nodes.length &&
                    ` These are the nearest ${graph.nodes.length} of ${count(graph.total, "task")}; any task's page leads to its own part.`}
                </span>
                {id && <a href="/graph">Whole graph</a>}
              </header>
              <Drawing graph={graph} focus={id} search={search.toLowerCase()} />
            </section>
          )
        }
      </When>
    </Page>
  );
}

function Drawing({ graph, focus, search }: { graph: Graph; focus?: string; search: string }): JSX.Element {
  const { placed, width, height } = layOut(graph);
  const { edges, longestChain } = graph;

  const curve = ({ from, to }: Graph["edges"][number]): JSX.Element | null => {
    const [start, end] = [placed.get(from), placed.get(to)];
    if (!start || !end) return null;
    const [x1, y1, x2, y2] = [
      start.x + NODE.width,
      start.y + NODE.height / 2,
      end.x,
      end.y + NODE.height / 2,
    ];
    const isChain = longestChain.includes(from) && longestChain[longestChain.indexOf(from) + 1] === to;
    return (
      <path
        key={`${from} ${to}`}
        class={isChain ? "chain" : ""}
        d={`M${x1} ${y1}C${x1 + 32} ${y1} ${x2 - 32} ${y2} ${x2 - 5} ${y2}m-4 -3l4 3l-4 3`}
      />
    );
  };

  return (
    <div class="graph">
      <div style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} aria-hidden="true">
          {edges.map(curve)}
        </svg>
        {[...placed.values()].map(({ id, title, status, x, y }) => (
          <a
            key={id}
            href={taskUrl(id)}
            title={title}
            class={`node is-${status} ${id === focus ? "focus" : ""} ${`${id} ${title}`.toLowerCase().includes(search) ? "" : "faded"}`}
            style={{ left: `${x}px`, top: `${y}px`, width: `${NODE.width}px`, height: `${NODE.height}px` }}
          >
            <span class="line">{title}</span>
            <span class="line meta">{words(status)}</span>
          </a>
        ))}
      </div>
    </div>
  );
}
