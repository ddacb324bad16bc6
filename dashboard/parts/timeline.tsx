import type { JSX } from "preact";
import type { Run } from "../../core/runs/run.js";
import type { Worker } from "../../core/swarms/workers.js";
import { clock, took, words } from "../format.js";
import { runUrl } from "../location.js";

const TICKS = [0, 0.25, 0.5, 0.75, 1];

/** A lane for each worker, with its runs as bars. */
export function Timeline({
  workers,
  runs,
  titles,
}: {
  workers: Worker[];
  runs: Run[];
  titles: Record<string, string>;
}): JSX.Element {
  const endOf = ({ endedAt }: Run): number => (endedAt ? Date.parse(endedAt) : Date.now());
  const start = Math.min(...runs.map(({ startedAt }) => Date.parse(startedAt)));
  const span = Math.max(1000, ...runs.map((run) => endOf(run) - start));
  const percent = (ms: number): string => `${(ms / span) * 100}%`;

  const bar = (run: Run): JSX.Element => {
    const began = Date.parse(run.startedAt);
    const title = titles[run.taskId ?? ""] ?? run.id;
    const account = `${title}: ${words(run.reason ?? run.status)}, ${took(run)}`;
    return (
      <a
        key={run.id}
        href={runUrl(run.id)}
        class={`bar is-${run.status}`}
        title={account}
        aria-label={account}
        style={{ left: percent(began - start), width: percent(endOf(run) - began) }}
      >
        {title}
      </a>
    );
  };

  return (
    <div class="timeline">
      {workers.map(({ id, name }) => (
        <div key={id} class="lane">
          <span class="meta line">{name}</span>
          <div class="track">
            {runs
              .filter(({ workerId }) => workerId === id)
              .toReversed()
              .map(bar)}
          </div>
        </div>
      ))}
      <div class="lane axis meta">
        <span />
        <div>
          {TICKS.map((share) => (
            <span key={share}>{clock(start + span * share)}</span>
          ))}
        </div>
      </div>
    </div>
  );
}
