import type { JSX } from "preact";
import type { Run } from "../../core/runs/run.js";
import type { Task } from "../../core/tasks/task.js";
import { ago, cost, firstLine, took } from "../format.js";
import { runUrl, taskUrl } from "../location.js";
import { Badge } from "./basics.js";

const MOST = 50;

export function RunList({ runs, titles }: { runs: Run[]; titles?: Record<string, string> }): JSX.Element {
  return (
    <ul class="rows">
      {runs.map((run) => (
        <li key={run.id}>
          <a href={runUrl(run.id)}>
            <Badge of={run.status} />
            <span class="grow">
              <span class="line">
                {titles?.[run.taskId ?? ""] ??
                  (run.taskId ? `Attempt ${run.attempt}, by ${run.agent}` : `A run of ${run.agent}`)}
              </span>
              <span class="line meta">
                {firstLine(run.status === "running" ? run.activity : (run.errorMessage ?? run.summary)) ||
                  run.id}
              </span>
            </span>
            <span class="meta figures">
              {[cost(run.usage), took(run), ago(run.startedAt)].filter(Boolean).join(" · ")}
            </span>
          </a>
        </li>
      ))}
    </ul>
  );
}

export function TaskList({ tasks }: { tasks: Task[] }): JSX.Element {
  return (
    <ul class="rows">
      {tasks.slice(0, MOST).map(({ id, title, status }) => (
        <li key={id}>
          <a href={taskUrl(id)}>
            <Badge of={status} />
            <span class="grow line">{title}</span>
          </a>
        </li>
      ))}
      {tasks.length > MOST && <li class="meta more">and {tasks.length - MOST} more</li>}
    </ul>
  );
}
