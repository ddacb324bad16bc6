import type { JSX } from "preact";
import type { Run } from "../../core/runs/run.js";
import type { RunDetail } from "../../runtime/trace/detail.js";
import { ago, clock, cost, duration, firstLine, tokens, took, words } from "../format.js";
import { Actions } from "../parts/actions.js";
import { Badge, Facts, Links, Page, Panel, Prose, When } from "../parts/basics.js";
import { Conversation } from "../parts/conversation.js";
import { Markdown } from "../parts/markdown.js";
import { call } from "../server/call.js";
import { useQuery } from "../server/hooks.js";

export function RunView({ id }: { id: string }): JSX.Element {
  return (
    <When loaded={useQuery("runs.get", { id, messages: false }, 1500)}>
      {(detail) => <Details detail={detail} />}
    </When>
  );
}

function Details({ detail: { run, events, logs, learnings } }: { detail: RunDetail }): JSX.Element {
  const { id, taskId, status } = run;
  const isRunning = status === "running";
  const title = useQuery("runs.list", { taskId: taskId ?? undefined, limit: 1 }).data?.titles[taskId ?? ""];
  const checks = events.filter(({ eventType }) => eventType.startsWith("check."));
  const cancel = {
    label: "Cancel run",
    kind: "danger",
    confirm: "Stop this run, and leave its task for you?",
    run: () => call("runs.cancel", { id }),
  } as const;
  const tools = (
    <>
      <Links taskId={taskId} />
      {isRunning && <Actions choices={[cancel]} />}
    </>
  );

  return (
    <Page
      title={title ?? `A run of ${run.agent}`}
      tools={tools}
      above={
        <>
          <Badge of={status} /> <span class="mono">{id}</span>
        </>
      }
    >
      <Outcome run={run} />
      <div class="split">
        <div>
          {isRunning && (run.mode === "pty" || run.mode === "tmux") && <Screen id={id} />}
          {checks.length > 0 && (
            <Panel title="Checks">
              <ul class="rows">
                {checks.map((check) => (
                  <li key={check.id}>
                    <div>
                      <Badge of={check.eventType.slice(6)} />
                      <code class="grow line">{check.content}</code>
                      <span class="meta">{duration(check.durationMs ?? 0)}</span>
                    </div>
                  </li>
                ))}
              </ul>
              {logs.checks && <pre>{logs.checks}</pre>}
            </Panel>
          )}
          <Panel title="Transcript">
            <Conversation runId={id} isRunning={isRunning} />
            {run.step === "execute" && run.mode && run.mode !== "thread" && (
              <Actions
                field={run.mode === "headless" ? "Say something, for its next turn" : "Say something to it"}
                choices={[
                  {
                    label: "Send",
                    needsText: true,
                    isDefault: true,
                    run: (text) => call("runs.say", { id, text }),
                  },
                ]}
              />
            )}
          </Panel>
          {logs.stderr && (
            <Panel title="Its stderr">
              <pre>{logs.stderr}</pre>
            </Panel>
          )}
        </div>
        <div>
          <Panel title="Details">
            <Facts
              of={{
                Agent: `${run.agent}, attempt ${run.attempt}`,
                Began: `${clock(run.startedAt)}, ${ago(run.startedAt)}`,
                Steps: Object.entries(run.steps)
                  .map(([step, ms]) => `${step} ${duration(ms)}`)
                  .join(", "),
                Spend: [cost(run.usage), tokens(run.usage)].filter(Boolean).join(", "),
                "Exit code": run.exitCode?.toString(),
                Landed: run.commit && <code>{run.commit.slice(0, 10)}</code>,
                Host: run.host,
              }}
            />
          </Panel>
          {learnings.length > 0 && (
            <Panel title="Learnings in its prompt">
              <ul class="reasons">
                {learnings.map((learning) => (
                  <li key={learning.id}>{learning.content}</li>
                ))}
              </ul>
            </Panel>
          )}
          <Panel title="Events">
            <ul class="reasons events">
              {events.slice(-40).map((event) => (
                <li key={event.id} class="line" title={event.content ?? ""}>
                  <span class="meta">{clock(event.timestamp)}</span>{" "}
                  {event.eventType === "span" ? "" : event.eventType}{" "}
                  <span class="meta">{event.content}</span>
                </li>
              ))}
            </ul>
          </Panel>
        </div>
      </div>
    </Page>
  );
}

function Outcome({ run }: { run: Run }): JSX.Element {
  const { status, reason, errorMessage, dialog } = run;
  const headlines = {
    running: dialog ? "It waits for a person" : `At the step ${run.step ?? "execute"}, ${took(run)} in`,
    completed:
      reason === "review" ? `Finished in ${took(run)}, and sent to review` : `Completed in ${took(run)}`,
    failed: `Failed after ${took(run)}: ${words(reason ?? "")}`,
    timeout: `Timed out after ${took(run)}: ${words(reason ?? "")}`,
    cancelled: `Stopped after ${took(run)}: ${words(reason ?? "")}`,
  };
  const cause = status === "running" ? (dialog ?? run.activity) : firstLine(errorMessage);
  return (
    <div class={`notice is-${dialog ? "waiting" : status}`}>
      <strong>{headlines[status]}</strong>
      {status === "completed" ? (
        <Markdown text={run.summary ?? ""} />
      ) : (
        cause && (
          <p class="text">
            <Prose text={cause} />
          </p>
        )
      )}
    </div>
  );
}

function Screen({ id }: { id: string }): JSX.Element {
  const screen = useQuery("runs.peek", { id, limit: 1 }, 500).data?.screen;
  const keys = ["Up", "Down", "Enter", "Escape"].map((key) => ({
    label: key,
    run: () => call("runs.say", { id, keys: [key] }),
  }));
  return (
    <Panel title="Its screen">
      <pre class="screen">{screen ?? " "}</pre>
      <Actions choices={keys} />
    </Panel>
  );
}
