import type { JSX } from "preact";
import type { ChangeState } from "../../core/changes/change.js";
import type { Change } from "../../core/changes/list.js";
import { since } from "../format.js";
import { Actions } from "../parts/actions.js";
import { Badge, Empty, Fold, Links, Page, Panel, Rows, When } from "../parts/basics.js";
import { TaskDiff } from "../parts/diff.js";
import { cancelling, Review } from "../parts/remedies.js";
import { useQuery } from "../server/hooks.js";

const STAGES: Record<string, ChangeState[]> = {
  "Being checked and landed": ["landing", "queued"],
  "Waiting for a swarm": ["submitted"],
  "Waiting for review": ["review"],
  Unfinished: ["draft"],
};

/** All the work that has not landed, nearest to landing first. */
export function Queue(): JSX.Element {
  const stages = (changes: Change[]): JSX.Element[] =>
    Object.entries(STAGES).flatMap(([title, states]) => {
      const here = changes.filter(({ state }) => states.includes(state));
      if (here.length === 0) return [];
      return (
        <Panel key={title} title={title} aside={<span class="meta">{here.length}</span>}>
          <Rows of={here} step={30} row={(change) => <Entry key={change.taskId} change={change} />} />
        </Panel>
      );
    });

  return (
    <Page title="Queue">
      <When loaded={useQuery("queue.list", {}, 1000)}>
        {(changes) =>
          changes.length > 0 ? (
            stages(changes)
          ) : (
            <div class="panel">
              <Empty
                title="Nothing waits to land"
                advice="Finished work is listed here until it has been checked and merged."
              />
            </div>
          )
        }
      </When>
    </Page>
  );
}

function Entry({ change }: { change: Change }): JSX.Element {
  const { taskId, state, runId, requestUrl } = change;
  return (
    <li>
      <Fold summary={<ChangeCells change={change} />}>
        {state === "review" ? (
          <Review id={taskId} mergeBy={requestUrl} startsOpen />
        ) : (
          <TaskDiff id={taskId} />
        )}
        <div class="tools">
          <Links taskId={taskId} runId={runId} />
          {state !== "landing" && <Actions choices={cancelling([taskId], false)} />}
        </div>
      </Fold>
    </li>
  );
}

export function ChangeCells({ change }: { change: Change }): JSX.Element {
  const { title, state, step, target, activity, submittedAt } = change;
  return (
    <>
      <Badge of={step === "verify" ? "checking" : state === "submitted" ? "waiting" : state} />
      <span class="grow">
        <span class="line">{title}</span>
        <span class="line meta mono">{activity}</span>
      </span>
      <span class="meta figures">
        {[target && `for ${target}`, submittedAt && since(submittedAt)].filter(Boolean).join(" · ")}
      </span>
    </>
  );
}
