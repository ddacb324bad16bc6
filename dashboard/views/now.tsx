import type { JSX } from "preact";
import type { SwarmStatus } from "../../api/operations/workers.js";
import type { TimelineRun } from "../../core/report/report.js";
import type { Worker } from "../../core/swarms/workers.js";
import { clock, cost, count, since, tokens, words } from "../format.js";
import { runUrl, taskUrl } from "../location.js";
import { Actions } from "../parts/actions.js";
import { Badge, Empty, Page, Panel } from "../parts/basics.js";
import { RunList } from "../parts/lists.js";
import { Timeline } from "../parts/timeline.js";
import { call } from "../server/call.js";
import { useQuery } from "../server/hooks.js";
import { ChangeCells } from "./queue.js";

/** Cancelled tasks are neither done nor left to do, and so are no part of progress. */
const IN_ORDER = [
  "done",
  "active",
  "review",
  "needs_review",
  "blocked",
  "ready",
  "planning",
  "backlog",
] as const;

export function Now({ status }: { status: SwarmStatus }): JSX.Element {
  const { swarms, workers, queue, pauses, lastSwarm } = status;
  const isRunning = swarms.some((swarm) => swarm.status === "running");
  const isPaused = pauses.length > 0 || swarms.some(({ wanted }) => wanted === "pause");
  const page = useQuery("runs.list", { limit: 300 }, isRunning ? 1000 : undefined).data;
  const everyone = useQuery("workers.list", { all: true }).data ?? [];

  const lanes =
    swarms.length > 0 ? workers : everyone.filter(({ supervisorId }) => supervisorId === lastSwarm?.id);
  const timeline = (page?.runs ?? []).toReversed().flatMap((run): TimelineRun[] => {
    const worker = lanes.find(({ id }) => id === run.workerId)?.name;
    const title = page?.titles[run.taskId ?? ""] ?? null;
    return worker ? [{ ...run, runId: run.id, title, worker, costUsd: run.usage.costUsd }] : [];
  });
  const ended = page?.runs.filter(({ endedAt }) => endedAt).slice(0, 8) ?? [];
  const steering = isPaused
    ? { label: "Resume", run: () => call("workers.resume", {}) }
    : isRunning && { label: "Pause new runs", run: () => call("workers.pause", {}) };

  return (
    <Page title="Now" tools={<Actions choices={[steering]} />}>
      {pauses.map(({ agent, resumeAt, message }) => (
        <div key={agent} class="notice is-waiting">
          <strong>
            {agent} is paused until {clock(resumeAt)}
          </strong>
          <p>{message}</p>
        </div>
      ))}
      {status.nearLimits.map(({ agent, message }) => (
        <div key={agent} class="notice is-waiting">
          <strong>{agent} is near a limit</strong>
          <p>{message}</p>
        </div>
      ))}
      <Figures status={status} />
      <Panel title="Workers">
        {workers.length > 0 ? (
          <ul class="rows">
            {workers.map((worker) => (
              <WorkerRow key={worker.id} worker={worker} />
            ))}
          </ul>
        ) : (
          <Empty
            title={lastSwarm?.note ? `The last swarm ended: ${lastSwarm.note}` : "No swarm is running"}
            advice="Start one with `tx worker start -n 5`, and it will appear here."
          />
        )}
      </Panel>
      {queue.length > 0 && (
        <Panel title="Queue" aside={<a href="/queue">All that has not landed</a>}>
          <ul class="rows">
            {queue.map((change) => (
              <li key={change.taskId} class="worker">
                <a href={taskUrl(change.taskId)}>
                  <ChangeCells change={change} />
                </a>
              </li>
            ))}
          </ul>
        </Panel>
      )}
      {timeline.length > 0 && (
        <Panel title="Timeline">
          <Timeline runs={timeline} />
        </Panel>
      )}
      {page && ended.length > 0 && (
        <Panel title="Latest runs" aside={<a href="/runs">All runs</a>}>
          <RunList runs={ended} titles={page.titles} />
        </Panel>
      )}
    </Page>
  );
}

function Figures({
  status: { tasks, workers, usage, attention, swarms },
}: {
  status: SwarmStatus;
}): JSX.Element {
  const total = IN_ORDER.reduce((sum, name) => sum + (tasks[name] ?? 0), 0);
  const present = IN_ORDER.filter((name) => tasks[name]);
  const [first] = swarms;

  return (
    <div class="figures-row">
      <a class="figure wide" href="/tasks">
        <span class="meta">Progress</span>
        <strong>
          {(tasks.done ?? 0).toLocaleString("en")} <small>of {count(total, "task")} done</small>
        </strong>
        <span class="meter">
          {present.map((name) => (
            <i key={name} class={`is-${name}`} style={{ flexGrow: tasks[name] }} />
          ))}
        </span>
        <span class="meta line">
          {present
            .filter((name) => name !== "done")
            .map((name) => `${tasks[name]?.toLocaleString("en")} ${words(name)}`)
            .join(" · ") ||
            (total > 0 || tasks.cancelled ? "Nothing is left" : "Add a task, or import a plan")}
          {tasks.cancelled ? ` · ${tasks.cancelled.toLocaleString("en")} cancelled` : ""}
        </span>
      </a>
      <div class="figure">
        <span class="meta">Working</span>
        <strong>
          {workers.filter(({ runId }) => runId).length} <small>of {count(workers.length, "worker")}</small>
        </strong>
        <span class="meta">{first ? `for ${since(first.startedAt)}` : "No swarm"}</span>
      </div>
      <div class="figure">
        <span class="meta">Spend</span>
        <strong>{cost(usage) ?? "–"}</strong>
        <span class="meta">{tokens(usage) ?? "None reported"}</span>
      </div>
      <a class={`figure ${attention.length > 0 ? "is-waiting calls" : ""}`} href="/">
        <span class="meta">Needs you</span>
        <strong>{attention.length}</strong>
        <span class="meta line">
          {[...new Set(attention.map(({ kind }) => kind))].join(" · ") || "Nothing waits"}
        </span>
      </a>
    </div>
  );
}

function WorkerRow({ worker }: { worker: Worker }): JSX.Element {
  const { name, status, step, runId, taskTitle, activity, dialog, runStartedAt, attempt, usage } = worker;
  const cells = (
    <>
      <span class="meta name line">{name}</span>
      <Badge of={dialog ? "waiting" : (status === "busy" && step) || status} />
      <span class="grow">
        <span class="line">{taskTitle}</span>
        <span class="line meta mono">{dialog ?? activity}</span>
      </span>
      <span class="meta figures">
        {[
          attempt && attempt > 1 && `attempt ${attempt}`,
          cost(usage) ?? tokens(usage),
          runStartedAt && since(runStartedAt),
        ]
          .filter(Boolean)
          .join(" · ")}
      </span>
    </>
  );
  return <li class="worker">{runId ? <a href={runUrl(runId)}>{cells}</a> : <div>{cells}</div>}</li>;
}
