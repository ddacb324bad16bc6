import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { BoardColumn } from "../../core/tasks/board.js";
import type { Task } from "../../core/tasks/task.js";
import { count, firstLine, moment } from "../format.js";
import { taskUrl } from "../location.js";
import { Empty, Page, SearchBox, When } from "../parts/basics.js";
import { useQuery } from "../server/hooks.js";

const PAGE = 30;
const MOST = 990;

const TITLES: Record<BoardColumn["name"], string> = {
  waiting: "Waiting",
  runnable: "Ready to run",
  active: "In progress",
  attention: "Needs you",
  done: "Done",
  cancelled: "Cancelled",
};

export function TaskTools({ view }: { view: "board" | "graph" }): JSX.Element {
  return (
    <>
      <SearchBox label="Search tasks" />
      <nav class="switch" aria-label="View">
        <a
          href={`/tasks${location.search.replace(/^\?id=.*/, "")}`}
          aria-current={view === "board" ? "page" : undefined}
        >
          Board
        </a>
        <a href={`/graph${location.search}`} aria-current={view === "graph" ? "page" : undefined}>
          Graph
        </a>
      </nav>
      <a class="button primary" href="/new">
        New task
      </a>
    </>
  );
}

export function NoTasks(): JSX.Element {
  return (
    <div class="panel">
      <Empty
        title="There are no tasks yet"
        advice="Add one with New task, or load a whole plan with `tx import plan.md`."
      />
    </div>
  );
}

export function Board({ search }: { search: string }): JSX.Element {
  const [limit, setLimit] = useState(PAGE);
  const loaded = useQuery("tasks.board", { search: search || undefined, limit });

  const board = (columns: BoardColumn[]): JSX.Element => {
    if (columns.every(({ total }) => total === 0))
      return search ? (
        <div class="panel">
          <Empty
            title="No task matches"
            advice="The search looks in titles, descriptions and ids. Try fewer words."
          />
        </div>
      ) : (
        <NoTasks />
      );
    return (
      <div class="board">
        {columns.map(({ name, total, tasks }) => (
          <section key={name} class={`column is-${name}`} aria-label={TITLES[name]}>
            <h2>
              {TITLES[name]} <span class="meta">{total.toLocaleString("en")}</span>
            </h2>
            {tasks.map((task) => (
              <Card key={task.id} task={task} />
            ))}
            {total > tasks.length && limit < MOST && (
              <button type="button" onClick={() => setLimit(limit + PAGE)}>
                Show more
              </button>
            )}
          </section>
        ))}
      </div>
    );
  };

  return (
    <Page title="Tasks" tools={<TaskTools view="board" />}>
      <When loaded={loaded}>{board}</When>
    </Page>
  );
}

function Card({ task }: { task: Task }): JSX.Element {
  const { id, title, labels, score, blockedBy, children, status, statusReason } = task;
  const notes =
    status === "done" || status === "cancelled"
      ? []
      : [
          score !== 0 && `score ${score}`,
          task.heldUntil && `from ${moment(task.heldUntil)}`,
          task.due && `due ${moment(task.due)}`,
          !task.isReady &&
            !task.heldUntil &&
            status !== "needs_review" &&
            blockedBy.length > 0 &&
            count(blockedBy.length, "blocker"),
          children.length > 0 && count(children.length, "part"),
        ];
  return (
    <a class="card" href={taskUrl(id)}>
      <span class="title">{title.slice(0, 200)}</span>
      {statusReason && status !== "done" && <span class="meta line">{firstLine(statusReason)}</span>}
      <span class="meta">
        <span class="mono">{id}</span>
        {notes.filter(Boolean).map((note) => ` · ${note}`)}
      </span>
      {labels.length > 0 && (
        <span class="labels">
          {labels.slice(0, 5).map((label) => (
            <span key={label} class="label">
              {label}
            </span>
          ))}
        </span>
      )}
    </a>
  );
}
