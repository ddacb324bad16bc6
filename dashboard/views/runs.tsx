import type { JSX } from "preact";
import type { RunStatus } from "../../core/runs/outcome.js";
import { count } from "../format.js";
import { Empty, Page, When } from "../parts/basics.js";
import { RunList } from "../parts/lists.js";
import { useQuery } from "../server/hooks.js";

const FILTERS: Record<string, RunStatus[] | undefined> = {
  All: undefined,
  Running: ["running"],
  Failed: ["failed", "timeout"],
  Completed: ["completed"],
};

export function Runs({ show = "All", cursor }: { show?: string; cursor?: string }): JSX.Element {
  const loaded = useQuery(
    "runs.list",
    { status: Object.hasOwn(FILTERS, show) ? FILTERS[show] : undefined, limit: 50, cursor },
    2000,
  );
  const filters = (
    <nav class="switch" aria-label="Which runs">
      {Object.keys(FILTERS).map((name) => (
        <a key={name} href={`/runs?show=${name}`} aria-current={name === show ? "page" : undefined}>
          {name}
        </a>
      ))}
    </nav>
  );

  return (
    <Page title="Runs" tools={filters}>
      <When loaded={loaded}>
        {({ runs, titles, total, nextCursor }) => (
          <>
            <div class="panel">
              {runs.length > 0 ? (
                <RunList runs={runs} titles={titles} />
              ) : (
                <Empty
                  title="No such runs"
                  advice="Each attempt at a task is a run. `tx worker start` makes some."
                />
              )}
            </div>
            {nextCursor && (
              <a class="button" href={`/runs?show=${encodeURIComponent(show)}&cursor=${nextCursor}`}>
                Older, of {count(total, "run")}
              </a>
            )}
          </>
        )}
      </When>
    </Page>
  );
}
