import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { AttentionItem } from "../../core/people/attention.js";
import { ago, clock, since, taskCommand } from "../format.js";
import { runUrl, taskUrl } from "../location.js";
import { Actions } from "../parts/actions.js";
import { Badge, Empty, Page, Panel, Prose, When } from "../parts/basics.js";
import { call } from "../server/call.js";
import { useQuery } from "../server/hooks.js";

const PAGE = 30;
const MAX_DIFF_LINES = 3000;
const NAME = "tx.name";

export function Attention({ items }: { items: AttentionItem[] }): JSX.Element {
  const [limit, setLimit] = useState(PAGE);
  return (
    <Page title="Needs you">
      {items.length === 0 && (
        <div class="panel">
          <Empty
            title="Nothing waits for you"
            advice="Questions, gates, reviews and failures appear here as they arise. To be told, set `notify` in `.tx/config.toml`."
          />
        </div>
      )}
      {items.slice(0, limit).map((item) => (
        <Item key={item.kind + item.id} item={item} />
      ))}
      {items.length > limit && (
        <button type="button" onClick={() => setLimit(limit + PAGE)}>
          Show more of {items.length}
        </button>
      )}
      <Claims />
    </Page>
  );
}

export function Item({ item }: { item: AttentionItem }): JSX.Element {
  const { kind, title, taskId, message } = item;
  return (
    <article class="panel item" aria-label={`${kind}: ${title}`}>
      <header>
        <Badge of={kind} />
        <h2 class="grow line">{taskId ? <a href={taskUrl(taskId)}>{title}</a> : title}</h2>
        <span class="meta">{item.since && ago(item.since)}</span>
      </header>
      <p class="text">
        <Prose text={message.slice(0, 4000)} />
      </p>
      <Remedy item={item} />
    </article>
  );
}

/** An item's command says which of its kind's cases it is. */
function Remedy({ item: { kind, id, taskId, command } }: { item: AttentionItem }): JSX.Element {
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
      return (
        <Actions
          field="Your answer"
          choices={[
            {
              label: "Answer",
              kind: "primary",
              needsText: true,
              run: (answer) => call("tasks.answer", { id, answer }),
            },
          ]}
        />
      );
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
          choices={[{ label: "Approve gate", kind: "primary", needsText: true, run: approve }]}
        />
      );
    }
    case "review":
      return <Review id={id} />;
    case "failure":
      return <Failed id={id} />;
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

function Failed({ id }: { id: string }): JSX.Element {
  const [run] = useQuery("runs.list", { taskId: id, limit: 1 }).data?.runs ?? [];
  return (
    <div class="tools">
      <Actions choices={[{ label: "Retry", kind: "primary", run: () => call("tasks.reset", { id }) }]} />
      {run && (
        <a class="button" href={runUrl(run.id)}>
          See the run
        </a>
      )}
    </div>
  );
}

function Review({ id }: { id: string }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>What it changes</summary>
        {isOpen && <Diff id={id} />}
      </details>
      <Actions
        field="What should change"
        choices={[
          { label: "Approve and land", kind: "primary", run: () => call("reviews.approve", { id }) },
          { label: "Send back", needsText: true, run: (reason) => call("reviews.reject", { id, reason }) },
        ]}
      />
    </>
  );
}

function Diff({ id }: { id: string }): JSX.Element {
  const kindOf = (line: string): string =>
    /^(diff |index |--- |\+\+\+ |new file|deleted file)/.test(line)
      ? "file"
      : ({ "+": "added", "-": "removed", "@": "hunk" }[line[0] ?? ""] ?? "");
  return (
    <When loaded={useQuery("reviews.diff", { id })}>
      {({ summary, checks, stat, diff }) => {
        const lines = diff.trimEnd().split("\n");
        return (
          <>
            {summary && <p class="text">{summary}</p>}
            <p class="meta">
              {checks.length > 0 ? (
                <Prose text={`It has passed ${checks.map((check) => `\`${check}\``).join(" and ")}.`} />
              ) : (
                "No check was run on it."
              )}
            </p>
            <pre class="diff">
              <span class="file">{stat || "It changes no file."}</span>
              {lines.slice(0, MAX_DIFF_LINES).map((line, index) => (
                <span key={index} class={kindOf(line)}>
                  {line || " "}
                </span>
              ))}
              {lines.length > MAX_DIFF_LINES && (
                <span class="hunk">… {taskCommand("review diff", id)} prints the rest.</span>
              )}
            </pre>
          </>
        );
      }}
    </When>
  );
}

/** A swarm's own claims end with their runs. One made by hand stays until its lease runs out. */
function Claims(): JSX.Element | null {
  const claims = useQuery("claims.list", {}).data?.filter(({ runId }) => !runId) ?? [];
  if (claims.length === 0) return null;
  return (
    <Panel title="Claimed by hand" aside={<span class="meta">Release one if its worker has gone</span>}>
      <ul class="rows">
        {claims.slice(0, 100).map(({ taskId, workerId, title, claimedAt, leaseExpiresAt }) => (
          <li key={taskId}>
            <div>
              <span class="grow">
                <a class="line" href={taskUrl(taskId)}>
                  {title}
                </a>
                <span class="line meta">
                  {workerId} has held it for {since(claimedAt)}; its lease{" "}
                  {Date.parse(leaseExpiresAt) < Date.now() ? "ended" : "ends"} at {clock(leaseExpiresAt)}
                </span>
              </span>
              <Actions
                choices={[{ label: "Release", run: () => call("claims.release", { taskId, workerId }) }]}
              />
            </div>
          </li>
        ))}
      </ul>
    </Panel>
  );
}
