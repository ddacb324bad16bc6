import type { JSX } from "preact";
import type { Failure, Waiting } from "../../../core/report/report.js";
import { count, holdingUp, words } from "../../format.js";
import { runUrl, taskUrl } from "../../location.js";
import { Badge, Fold, Prose, Rows, Several } from "../../parts/basics.js";
import { TaskDiff } from "../../parts/diff.js";
import { cancelling, Retry } from "../../parts/remedies.js";

type Group = [Failure, ...Failure[]];

/** Tasks that failed alike are told of once, and can be settled together or one by one. */
export function Failures({ failed, waiting }: { failed: Failure[]; waiting: Waiting[] }): JSX.Element {
  const titles = new Map([...waiting, ...failed].map(({ id, title }) => [id, title]));
  const groups = new Map<number, Group>();
  for (const failure of failed)
    if (!groups.get(failure.group)?.push(failure)) groups.set(failure.group, [failure]);

  // A group's number may be another's in the next report, and a note that was typed must stay with its tasks.
  return (
    <Several of={[...groups.values()]} step={8}>
      {(shown) => shown.map((group) => <Alike key={group[0].id} group={group} titles={titles} />)}
    </Several>
  );
}

function Alike({ group, titles }: { group: Group; titles: Map<string, string> }): JSX.Element {
  const [first] = group;
  const isAlone = group.length === 1;
  const title = isAlone ? first.title : `${group.length} tasks failed alike`;
  const ids = group.map(({ id }) => id);
  const heldUp = [...new Set(group.flatMap(({ holdsUp }) => holdsUp))];

  return (
    <article class="panel item" aria-label={`failure: ${title}`}>
      <header>
        <Badge of="failure">{words(first.reason ?? "failure")}</Badge>
        <h3 class="grow line">{isAlone ? <a href={taskUrl(first.id)}>{title}</a> : title}</h3>
        <span class="meta">{about(isAlone ? first.attempts : 0, heldUp.length)}</span>
      </header>
      <Cause failure={first} />
      {heldUp.length > 0 && (
        <Fold summary="What is held up">
          <ul class="reasons">
            {heldUp.slice(0, 100).map((id) => (
              <li key={id}>
                <a href={taskUrl(id)}>{titles.get(id) ?? id}</a>
              </li>
            ))}
          </ul>
        </Fold>
      )}
      {isAlone ? (
        <Evidence failure={first} />
      ) : (
        <Rows of={group} step={5} row={(failure) => <Member key={failure.id} failure={failure} />} />
      )}
      <Retry ids={ids} otherwise={cancelling(ids, heldUp.length > 0)} />
    </article>
  );
}

function Member({ failure }: { failure: Failure }): JSX.Element {
  const { id, title, attempts, holdsUp } = failure;
  const cells = (
    <>
      <span class="grow line">{title}</span>
      <span class="meta">{about(attempts, holdsUp.length)}</span>
    </>
  );
  return (
    <li>
      <Fold summary={cells}>
        <Cause failure={failure} />
        <Evidence failure={failure} />
        <Retry ids={[id]} otherwise={cancelling([id], holdsUp.length > 0)} />
      </Fold>
    </li>
  );
}

function Cause({ failure: { cause, lines } }: { failure: Failure }): JSX.Element {
  return (
    <>
      <p class="text">
        <Prose text={cause} />
      </p>
      {lines.length > 0 && <pre>{lines.join("\n")}</pre>}
    </>
  );
}

function Evidence({ failure: { id, runId } }: { failure: Failure }): JSX.Element {
  return (
    <div class="evidence">
      <a href={taskUrl(id)}>See the task</a>
      {runId && (
        <>
          <a href={runUrl(runId)}>See the run</a>
          <Fold summary="Its work so far">
            <TaskDiff id={id} />
          </Fold>
        </>
      )}
    </div>
  );
}

function about(attempts: number, heldUp: number): string {
  return [attempts > 0 && count(attempts, "attempt"), heldUp > 0 && holdingUp(heldUp)]
    .filter(Boolean)
    .join(" · ");
}
