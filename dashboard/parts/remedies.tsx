import type { JSX } from "preact";
import type { Waiting } from "../../core/report/report.js";
import { holdingUp } from "../format.js";
import { runUrl, taskUrl } from "../location.js";
import { call } from "../server/call.js";
import { useQuery } from "../server/hooks.js";
import { Actions, type Choice } from "./actions.js";
import { Badge, Fold, Prose, When } from "./basics.js";
import { Diff } from "./diff.js";
import { Markdown } from "./markdown.js";

const NAME = "tx.name";

/** Something that waits for a person, from the report or from the list of attention. */
interface Matter extends Omit<Waiting, "kind"> {
  kind: Waiting["kind"] | "failure";
}

/** What it is, and the form that settles it. */
export function Item({ item }: { item: Matter }): JSX.Element {
  const { kind, title, taskId, cause, holdsUp } = item;
  return (
    <article class="panel item" aria-label={`${kind}: ${title}`}>
      <header>
        <Badge of={kind} />
        <h3 class="grow line">{taskId ? <a href={taskUrl(taskId)}>{title}</a> : title}</h3>
        {holdsUp.length > 0 && <span class="meta">{holdingUp(holdsUp.length)}</span>}
      </header>
      {kind === "question" || kind === "decision" ? (
        <Markdown text={cause} />
      ) : (
        <p class="text">
          <Prose text={cause.slice(0, 4000)} />
        </p>
      )}
      <Remedy item={item} />
    </article>
  );
}

/** An item's command says which of its kind's cases it is. */
function Remedy({ item }: { item: Matter }): JSX.Element | null {
  const { kind, id, taskId, command, choices, holdsUp } = item;
  if (command.startsWith("tx done "))
    return (
      <Actions
        choices={[
          { label: "Mark done", kind: "primary", run: () => call("tasks.done", { id: taskId ?? id }) },
        ]}
      />
    );

  switch (kind) {
    case "question":
      return <Answer id={id} offered={choices} />;
    case "gate": {
      if (!command.startsWith("tx gate approve ")) return <pre>{command}</pre>;
      const approve = (by: string): Promise<unknown> => {
        localStorage.setItem(NAME, by);
        return call("gates.approve", { name: id, by });
      };
      return (
        <Actions
          field="Your name"
          initial={localStorage.getItem(NAME) ?? ""}
          choices={[
            { label: "Approve gate", kind: "primary", needsText: true, isDefault: true, run: approve },
          ]}
        />
      );
    }
    case "review":
      return <Review id={id} mergeBy={command.startsWith("tx ") ? null : command} />;
    case "failure":
      return <Retry ids={[id]} otherwise={cancelling([id], holdsUp.length > 0)} />;
    case "cancelled": {
      const cascade: Choice = {
        label: "Cancel what waits for it",
        kind: "danger",
        confirm: "Cancel every task that waits for it?",
        run: () => call("tasks.cancel", { ids: [id], cascade: true }),
      };
      return <Retry ids={[id]} otherwise={[cascade]} />;
    }
    case "due":
      return (
        <Actions
          field="A new time, such as 3d or 2026-03-01"
          choices={[
            {
              label: "Move due time",
              needsText: true,
              isDefault: true,
              run: (due) => call("tasks.update", { id, due }),
            },
            { label: "Clear due time", run: () => call("tasks.update", { id, due: null }) },
          ]}
        />
      );
    case "held_up":
      return null;
    case "decision":
      return (
        <Actions
          field="A note, or why not"
          choices={[
            {
              label: "Approve",
              kind: "primary",
              run: (note) => call("decisions.approve", { id, note: note || undefined }),
            },
            { label: "Reject", needsText: true, run: (reason) => call("decisions.reject", { id, reason }) },
          ]}
        />
      );
    case "learning":
      return (
        <Actions
          choices={[
            { label: "Approve", kind: "primary", run: () => call("learnings.approve", { id }) },
            { label: "Discard", run: () => call("learnings.remove", { id }) },
          ]}
        />
      );
    case "dialog":
      return (
        <div class="actions">
          <a class="button primary" href={runUrl(id)}>
            See its screen
          </a>
        </div>
      );
  }
}

function Answer({ id, offered }: { id: string; offered: string[] }): JSX.Element {
  const answer = (text: string): Promise<unknown> => call("tasks.answer", { id, answer: text });
  return (
    <>
      {offered.length > 0 && (
        <Actions
          choices={offered.map((label, index) => ({
            label,
            kind: "offered",
            run: () => answer(String(index + 1)),
          }))}
        />
      )}
      <Actions
        field={offered.length > 0 ? "Another answer" : "Your answer"}
        choices={[
          {
            label: "Answer",
            kind: offered.length > 0 ? undefined : "primary",
            needsText: true,
            isDefault: true,
            run: answer,
          },
        ]}
      />
    </>
  );
}

/** For failed or cancelled tasks. `otherwise` are the ways to give up on them. */
export function Retry({
  ids,
  otherwise = [],
}: {
  ids: string[];
  otherwise?: Array<Choice | false>;
}): JSX.Element {
  const retry = (note: string, fresh?: boolean): Promise<unknown> =>
    call("tasks.retry", { ids, note: note || undefined, fresh });
  return (
    <Actions
      field="A note for the next attempt"
      choices={[
        {
          label: ids.length > 1 ? `Retry all ${ids.length}` : "Retry",
          kind: "primary",
          isDefault: true,
          run: retry,
        },
        {
          label: "Start afresh",
          confirm: "Retry from a clean folder? The work so far is kept on a branch.",
          run: (note) => retry(note, true),
        },
        ...otherwise,
      ]}
    />
  );
}

/** `isAwaited` is whether other tasks wait for them. */
export function cancelling(ids: string[], isAwaited: boolean): Array<Choice | false> {
  const [these, them] = ids.length > 1 ? [`these ${ids.length} tasks`, "them"] : ["this task", "it"];
  return [
    {
      label: ids.length > 1 ? `Cancel all ${ids.length}` : "Cancel task",
      kind: "danger",
      confirm: `Cancel ${these}?`,
      run: () => call("tasks.cancel", { ids }),
    },
    isAwaited && {
      label: "Cancel with dependents",
      kind: "danger",
      confirm: `Cancel ${these}, and every task that waits for ${them}?`,
      run: () => call("tasks.cancel", { ids, cascade: true }),
    },
  ];
}

export function reverting(id: string): Choice {
  return {
    label: "Revert",
    kind: "danger",
    confirm: "Take its work out again, with a new commit that must pass the checks?",
    async run() {
      const { builtOn } = await call("tasks.revert", { id });
      const builders = builtOn.slice(0, 20).map(({ title }) => `\n• ${title}`);
      if (builders.length > 0)
        alert(`It is reverted. These were built on it, and are still there:${builders.join("")}`);
    },
  };
}

/** tx does not merge a pull request. For one, `mergeBy` is the command that does, or its address. */
export function Review(props: { id: string; startsOpen?: boolean; mergeBy: string | null }): JSX.Element {
  const { id, startsOpen, mergeBy } = props;
  return (
    <>
      <Fold summary="What it changes" startsOpen={startsOpen}>
        <Reviewed id={id} />
      </Fold>
      {mergeBy && <pre>{mergeBy}</pre>}
      <Actions
        field="What should change"
        choices={[
          !mergeBy && {
            label: "Approve and land",
            kind: "primary",
            run: () => call("reviews.approve", { id }),
          },
          { label: "Send back", needsText: true, run: (reason) => call("reviews.reject", { id, reason }) },
        ]}
      />
    </>
  );
}

function Reviewed({ id }: { id: string }): JSX.Element {
  return (
    <When loaded={useQuery("reviews.diff", { id })}>
      {(review) => (
        <>
          {review.summary && <Markdown text={review.summary} />}
          <p class="meta">
            {review.checks.length > 0 ? (
              <Prose text={`It has passed ${review.checks.map((check) => `\`${check}\``).join(" and ")}.`} />
            ) : (
              "No check was run on it."
            )}
          </p>
          <Diff {...review} />
        </>
      )}
    </When>
  );
}
