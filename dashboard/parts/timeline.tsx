import type { JSX } from "preact";
import type { TimelineRun } from "../../core/report/report.js";
import { clock, moment, took, words } from "../format.js";
import { runUrl } from "../location.js";

const TICKS = [0, 0.25, 0.5, 0.75, 1];
/** These runs count as completed, though their work has not landed. */
const UNLANDED: Partial<Record<string, string>> = {
  review: "review",
  held: "review",
  proposed: "review",
  rejected: "failed",
};
const DAY_MS = 86_400_000;
/** A bar that is a smaller part of the whole has no room for its title. */
const LEAST_TITLED = 0.04;

/** A lane for each worker, with its runs as bars. */
export function Timeline({ runs }: { runs: TimelineRun[] }): JSX.Element {
  const endOf = ({ endedAt }: TimelineRun): number => (endedAt ? Date.parse(endedAt) : Date.now());
  const start = Math.min(...runs.map(({ startedAt }) => Date.parse(startedAt)));
  const span = Math.max(1000, ...runs.map((run) => endOf(run) - start));
  const workers = [...new Set(runs.map(({ worker }) => worker))].sort((left, right) =>
    left.localeCompare(right, "en", { numeric: true }),
  );

  const bar = (run: TimelineRun): JSX.Element => {
    const began = Date.parse(run.startedAt);
    const share = (endOf(run) - began) / span;
    const title = run.title ?? run.runId;
    const account = `${title}: ${words(run.reason ?? run.status)}, ${took(run)}`;
    return (
      <a
        key={run.runId}
        href={runUrl(run.runId)}
        class={`bar is-${UNLANDED[run.reason ?? ""] ?? run.status}`}
        title={account}
        aria-label={account}
        style={{ left: `${((began - start) / span) * 100}%`, width: `${share * 100}%` }}
      >
        {share >= LEAST_TITLED && title}
      </a>
    );
  };

  return (
    <div class="timeline">
      {workers.map((name) => (
        <div key={name} class="lane">
          <span class="meta line">{name}</span>
          <div class="track">{runs.filter(({ worker }) => worker === name).map(bar)}</div>
        </div>
      ))}
      <div class="lane axis meta">
        <span />
        <div>
          {TICKS.map((share) => (
            <span key={share}>{(span > DAY_MS ? moment : clock)(start + span * share)}</span>
          ))}
        </div>
      </div>
    </div>
  );
}
