import type { JSX } from "preact";
import type { TaskDetail } from "../../api/operations/tasks.js";
import type { AttentionItem } from "../../core/people/attention.js";
import type { Explanation } from "../../core/tasks/why.js";
import { ago, moment, taskCommand } from "../format.js";
import { navigate, taskUrl } from "../location.js";
import { Actions } from "../parts/actions.js";
import { ArtifactList } from "../parts/artifacts.js";
import { Badge, Facts, Fold, Page, Panel, Prose, When } from "../parts/basics.js";
import { TaskDiff } from "../parts/diff.js";
import { RunList, TaskList } from "../parts/lists.js";
import { Markdown } from "../parts/markdown.js";
import { cancelling, Item, Retry, reverting } from "../parts/remedies.js";
import { call } from "../server/call.js";
import { useQuery } from "../server/hooks.js";
import { TaskForm } from "./task-form.js";

export function TaskView({
  id,
  isEditing,
  attention,
}: {
  id: string;
  isEditing: boolean;
  attention: AttentionItem[];
}): JSX.Element {
  return (
    <When loaded={useQuery("tasks.show", { id })}>
      {(task) => (isEditing ? <TaskForm task={task} /> : <Details task={task} attention={attention} />)}
    </When>
  );
}

function Details({ task, attention }: { task: TaskDetail; attention: AttentionItem[] }): JSX.Element {
  const { id, status } = task;
  const isClosed = status === "done" || status === "cancelled";
  const hasLanded = status === "done" && task.runs.some(({ commit }) => commit);
  const matters = attention.filter(({ taskId }) => taskId === id);
  // A failure's own form can cancel it.
  const canCancel = !isClosed && !matters.some(({ kind }) => kind === "failure");
  const tools = (
    <>
      <a class="button" href={`${taskUrl(id)}/edit`}>
        Edit
      </a>
      <a class="button" href={`/graph?id=${encodeURIComponent(id)}`}>
        In the graph
      </a>
      <Actions
        choices={[
          isClosed
            ? { label: "Reopen", run: () => call("tasks.reset", { id }) }
            : {
                label: "Mark done",
                confirm: "Mark it done, without running its checks?",
                run: () => call("tasks.done", { id }),
              },
          hasLanded && reverting(id),
          ...(canCancel ? cancelling([id], task.blocks.length > 0) : []),
          {
            label: "Delete",
            kind: "danger",
            confirm: `Delete it? \`${taskCommand("restore", id)}\` brings it back.`,
            run: () => call("tasks.delete", { id }).then(() => navigate("/tasks")),
          },
        ]}
      />
    </>
  );
  const texts = {
    Description: task.description,
    "Shared context": task.effectiveGroupContext,
    Summary: task.summary,
    "Last checkpoint": task.lastCheckpoint?.note,
  };

  return (
    <Page
      title={task.title}
      tools={tools}
      above={
        <>
          <Badge of={status} /> <span class="mono">{id}</span>
        </>
      }
    >
      <div class="split">
        <div>
          {matters.map((item) => (
            <Item
              key={item.kind + item.id}
              item={{
                ...item,
                cause: item.message,
                holdsUp: item.id === id && item.kind !== "due" ? task.blocks : [],
              }}
            />
          ))}
          {status === "cancelled" && task.runs.length > 0 && (
            <Panel title="Try it again">
              <Retry ids={[id]} />
            </Panel>
          )}
          {status !== "done" && <Why id={id} />}
          {Object.entries(texts).map(
            ([title, text]) =>
              text && (
                <Panel key={title} title={title}>
                  <Markdown text={text} />
                </Panel>
              ),
          )}
          {task.artifacts.length > 0 && (
            <Panel title="Artifacts">
              <ArtifactList artifacts={task.artifacts} />
            </Panel>
          )}
          {task.runs.length > 0 && (
            <Panel title="Its work">
              <Fold summary="The diff" startsOpen={hasLanded}>
                <TaskDiff id={id} />
              </Fold>
            </Panel>
          )}
          {task.runs.length > 0 && (
            <Panel title="Runs">
              <RunList runs={task.runs.slice(0, 50)} />
            </Panel>
          )}
        </div>
        <div>
          <Panel title="Details">
            <Facts
              of={{
                Score: String(task.score),
                "Attempts spent": String(task.attempts),
                "Not before": task.notBefore && moment(task.notBefore),
                Due: task.due && moment(task.due),
                Labels: task.labels.join(", "),
                Check: task.verify && <code>{task.verify}</code>,
                Agent: task.agent,
                "Claimed by": task.claimedBy,
                "Part of": task.parentId && <a href={taskUrl(task.parentId)}>{task.parentId}</a>,
                Created: ago(task.createdAt),
                Done: task.completedAt && ago(task.completedAt),
              }}
            />
          </Panel>
          {task.blockedBy.length > 0 && <Neighbours id={id} title="Waits for" name="tasks.blockers" />}
          {task.blocks.length > 0 && <Neighbours id={id} title="Holds up" name="tasks.blocking" />}
          {task.children.length > 0 && <Neighbours id={id} title="Parts" name="tasks.children" />}
        </div>
      </div>
    </Page>
  );
}

function Why({ id }: { id: string }): JSX.Element {
  const explain = ({ runnable, reasons }: Explanation): JSX.Element => {
    if (runnable)
      return (
        <p>
          <Prose text="Nothing holds it back. The next free worker will take it; `tx worker start` starts some." />
        </p>
      );

    const titles = new Map(reasons.map(({ taskId, title }) => [taskId, title]));
    // Its message names tasks by id. Outside the commands in it, a title reads better.
    const named = (word: string, index: number): JSX.Element =>
      word === id ? (
        <b key={index}>This task</b>
      ) : titles.has(word) ? (
        <a key={index} href={taskUrl(word)}>
          {titles.get(word)}
        </a>
      ) : (
        <Prose key={index} text={word} />
      );
    return (
      <ul class="reasons">
        {reasons.slice(0, 100).map(({ message, depth }, index) => (
          <li key={index} style={{ paddingLeft: `${Math.min(depth, 8) * 18}px` }}>
            {message.split(/(`[^`\n]+`|[\s,]+)/).map(named)}
          </li>
        ))}
      </ul>
    );
  };
  return (
    <Panel title="Why it is not done">
      <When loaded={useQuery("tasks.why", { id })}>{explain}</When>
    </Panel>
  );
}

function Neighbours({
  id,
  title,
  name,
}: {
  id: string;
  title: string;
  name: "tasks.blockers" | "tasks.blocking" | "tasks.children";
}): JSX.Element {
  return (
    <Panel title={title}>
      <When loaded={useQuery(name, { id })}>{(tasks) => <TaskList tasks={tasks} />}</When>
    </Panel>
  );
}
