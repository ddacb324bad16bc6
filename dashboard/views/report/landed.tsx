import type { JSX } from "preact";
import type { Landed } from "../../../core/report/report.js";
import { ago, count, firstLine } from "../../format.js";
import { Actions } from "../../parts/actions.js";
import { Badge, Fold, Links, Rows } from "../../parts/basics.js";
import { Size, TaskDiff } from "../../parts/diff.js";
import { Markdown } from "../../parts/markdown.js";
import { reverting } from "../../parts/remedies.js";

/** A line for each, which opens on its summary and its diff. */
export function LandedList({ landed }: { landed: Landed[] }): JSX.Element {
  return <Rows of={landed} step={10} row={(entry) => <Entry key={entry.runId} entry={entry} />} />;
}

function Entry({ entry }: { entry: Landed }): JSX.Element {
  const { id, title, commit, size, summary, runId, agent, at, isReverted } = entry;
  const cells = (
    <>
      <span class="grow">
        <span class="line">{title}</span>
        <span class="line meta brief">{firstLine(summary)}</span>
      </span>
      {isReverted && <Badge of="reverted" />}
      <span class="meta figures">
        {size && (
          <>
            {count(size.files, "file")} <Size {...size} /> ·{" "}
          </>
        )}
        {ago(at)}
      </span>
    </>
  );

  return (
    <li>
      <Fold summary={cells}>
        {summary && <Markdown text={summary} />}
        {commit && <TaskDiff id={id} />}
        <div class="tools">
          <Links taskId={id} runId={runId} />
          {commit && !isReverted && <Actions choices={[reverting(id)]} />}
          <span class="meta">
            By {agent}
            {commit && `, as ${commit.slice(0, 10)}`}
          </span>
        </div>
      </Fold>
    </li>
  );
}
