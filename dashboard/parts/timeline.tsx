import type { JSX } from "preact";
import type { Stint } from "../../core/report/report.js";
import { clock, moment, took, words } from "../format.js";
import { runUrl } from "../location.js";

const TICKS = [0, 0.25, 0.5, 0.75, 1];
const FOR_REVIEW: Array<Stint["reason"]> = ["review", "held", "proposed"];
const DAY_MS = 86_400_000;
/** A bar that is a smaller part of the whole has no room for its title. */
const LEAST_TITLED = 0.04;

/** A lane for each worker, with its runs as bars. */
export function Timeline({ stints }: { stints: Stint[] }): JSX.Element {
  const endOf = ({ endedAt }: Stint): number => (endedAt ? Date.parse(endedAt) : Date.now());
  const start = Math.min(...stints.map(({ startedAt }) => Date.parse(startedAt)));
  const span = Math.max(1000, ...stints.map((stint) => endOf(stint) - start));
  const workers = [...new Set(stints.map(({ worker }) => worker))].sort((left, right) =>
    left.localeCompare(right, "en", { numeric: true }),
  );

  const bar = (stint: Stint): JSX.Element => {
    const began = Date.parse(stint.startedAt);
    const share = (endOf(stint) - began) / span;
    const title = stint.title ?? stint.runId;
    const account = `${title}: ${words(stint.reason ?? stint.status)}, ${took(stint)}`;
    return (
      <a
        key={stint.runId}
        href={runUrl(stint.runId)}
        class={`bar is-${FOR_REVIEW.includes(stint.reason) ? "review" : stint.status}`}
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
          <div class="track">{stints.filter(({ worker }) => worker === name).map(bar)}</div>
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
