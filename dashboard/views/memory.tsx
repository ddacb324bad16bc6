import type { JSX } from "preact";
import type { Learning, ScoredLearning } from "../../core/memory/learning.js";
import { ago } from "../format.js";
import { runUrl } from "../location.js";
import { Actions } from "../parts/actions.js";
import { Badge, Empty, Page, Panel, Prose, SearchBox, When } from "../parts/basics.js";
import { call } from "../server/call.js";
import { useQuery } from "../server/hooks.js";

export function Memory({ search }: { search: string }): JSX.Element {
  const proposed = useQuery("learnings.list", { status: "proposed", limit: 100 }).data ?? [];
  return (
    <Page title="Memory" tools={<SearchBox label="Search learnings" />}>
      {search ? (
        <Results query={search} />
      ) : (
        <>
          {proposed.length > 0 && (
            <Panel title="Proposed">
              <Learnings learnings={proposed} />
            </Panel>
          )}
          <Latest />
        </>
      )}
    </Page>
  );
}

function Results({ query }: { query: string }): JSX.Element {
  return (
    <Panel title="Results">
      <When loaded={useQuery("learnings.search", { query, limit: 20 })}>
        {({ learnings, notices }) => (
          <>
            {notices.map((notice) => (
              <p key={notice} class="text meta">
                <Prose text={notice} />
              </p>
            ))}
            {learnings.length > 0 ? (
              <Learnings learnings={learnings} />
            ) : (
              <Empty
                title="No learning matches"
                advice="The search goes by meaning as well as by words. Try saying it another way."
              />
            )}
          </>
        )}
      </When>
    </Panel>
  );
}

function Latest(): JSX.Element {
  return (
    <Panel title="Latest learnings">
      <Actions
        field="Something that agents should know"
        choices={[
          {
            label: "Add",
            needsText: true,
            isDefault: true,
            run: (content) => call("learnings.add", { content }),
          },
        ]}
      />
      <When loaded={useQuery("learnings.list", { status: "active", limit: 50 })}>
        {(learnings) =>
          learnings.length > 0 ? (
            <Learnings learnings={learnings} />
          ) : (
            <Empty
              title="Nothing has been learnt yet"
              advice="Agents add learnings as they work. Add your own above, or index notes with `tx memory add PATH`."
            />
          )
        }
      </When>
    </Panel>
  );
}

function Learnings({ learnings }: { learnings: Array<Learning & Partial<ScoredLearning>> }): JSX.Element {
  return (
    <ul class="rows">
      {learnings.map((learning) => (
        <Row key={learning.scope + learning.id} learning={learning} />
      ))}
    </ul>
  );
}

function Row({ learning }: { learning: Learning & Partial<ScoredLearning> }): JSX.Element {
  const { id, content, status, stale, relevanceScore, confidence, consolidation, runId } = learning;
  const isProposed = status === "proposed";
  const about = [
    relevanceScore !== undefined && `relevance ${relevanceScore.toFixed(2)}`,
    isProposed && confidence !== null && `confidence ${confidence.toFixed(2)}`,
    consolidation?.reason,
    learning.category,
    ...learning.files.slice(0, 3),
    ...learning.symbols.slice(0, 3).map(({ name }) => name),
    learning.scope === "global" && "all projects",
    ago(learning.createdAt),
  ];

  return (
    <li>
      <div class="wraps">
        <span class="grow">
          <span class="text">{content.slice(0, 1500)}</span>
          {consolidation?.learnings.slice(consolidation.action === "merge" ? 0 : 1).map((other) => (
            <div key={other.id} class="text meta">
              {consolidation.action === "merge" ? "Replaces" : "Retires"}: {other.content.slice(0, 1500)}
            </div>
          ))}
          <span class="line meta">
            {stale && <Badge of="stale" />} {about.filter(Boolean).join(" · ")}{" "}
            {runId && (
              <>
                · <a href={runUrl(runId)}>its run</a>
              </>
            )}
          </span>
        </span>
        <Actions
          choices={[
            isProposed && { label: "Approve", kind: "primary", run: () => call("learnings.approve", { id }) },
            !learning.notePath && {
              label: isProposed ? "Discard" : "Remove",
              confirm: isProposed ? undefined : "Remove this learning?",
              run: () => call("learnings.remove", { id }),
            },
          ]}
        />
      </div>
    </li>
  );
}
