import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Period, Trend } from "../../core/runs/trend.js";
import { clock, count, dollars } from "../format.js";
import { useQuery } from "../server/hooks.js";
import { Panel, When } from "./basics.js";

const SPANS: Record<Trend["by"], string> = { hour: "24 hours", day: "30 days" };

/** Cost and tasks done, over time. */
export function Charts({ startsBy }: { startsBy: Trend["by"] }): JSX.Element {
  const [by, setBy] = useState(startsBy);
  const spans = (
    <div class="switch">
      {(["hour", "day"] as const).map((unit) => (
        <button key={unit} type="button" aria-pressed={unit === by} onClick={() => setBy(unit)}>
          {SPANS[unit]}
        </button>
      ))}
    </div>
  );
  return (
    <Panel title="Over time" aside={spans}>
      <When loaded={useQuery("runs.trend", { by }, 60_000)}>
        {(trend) => (
          <div key={trend.by} class="charts">
            <Chart
              title="Cost"
              tone="running"
              trend={trend}
              read={({ costUsd }) => costUsd ?? 0}
              say={dollars}
            />
            <Chart
              title="Tasks done"
              tone="done"
              trend={trend}
              read={({ tasksDone }) => tasksDone}
              say={(amount) => count(amount, "task")}
            />
          </div>
        )}
      </When>
    </Panel>
  );
}

interface ChartProps {
  title: string;
  tone: string;
  trend: Trend;
  read(period: Period): number;
  say(amount: number): string;
}

/** A bar for each period. Its sizes are percentages, so that it fits any width and its text keeps its size. */
function Chart({ title, tone, trend: { by, periods }, read, say }: ChartProps): JSX.Element {
  const [pointedAt, pointAt] = useState<number>();
  const amounts = periods.map(read);
  const most = Math.max(...amounts);
  const total = amounts.reduce((sum, amount) => sum + amount, 0);
  const slot = 100 / periods.length;
  const names = periods.map(({ start }) =>
    by === "hour"
      ? clock(start).slice(0, 5)
      : new Date(start).toLocaleDateString("en", { month: "short", day: "numeric", timeZone: "UTC" }),
  );
  const account = (index: number): string => `${names[index]}: ${say(amounts[index] ?? 0)}`;

  const bar = (amount: number, index: number): JSX.Element => {
    const height = amount > 0 ? Math.max(1, (amount / most) * 72) : 0;
    return (
      <g key={index} onPointerEnter={() => pointAt(index)}>
        <title>{account(index)}</title>
        <rect class="slot" x={`${index * slot}%`} y="14%" width={`${slot}%`} height="72%" />
        <rect
          x={`${(index + 0.12) * slot}%`}
          y={`${86 - height}%`}
          width={`${slot * 0.76}%`}
          height={`${height}%`}
        />
        {index % 6 === 2 && (
          <text x={`${(index + 0.5) * slot}%`} y="98%" text-anchor="middle">
            {names[index]}
          </text>
        )}
      </g>
    );
  };

  return (
    <figure class={`chart is-${tone}`} aria-label={title}>
      <figcaption>
        <b>{title}</b>
        <span class="meta">
          {pointedAt === undefined ? total > 0 && `${say(total)} in ${SPANS[by]}` : account(pointedAt)}
        </span>
      </figcaption>
      <svg
        role="img"
        aria-label={amounts.flatMap((amount, index) => (amount ? account(index) : [])).join(", ") || "None"}
        onPointerLeave={({ pointerType }) => pointerType === "mouse" && pointAt(undefined)}
      >
        <text y="10%">
          {most > 0 ? `${say(most)} ${by === "hour" ? "an hour" : "a day (UTC)"}` : "None recorded"}
        </text>
        <line x2="100%" y1="14%" y2="14%" stroke-dasharray="3 3" />
        <line x2="100%" y1="86%" y2="86%" />
        {amounts.map(bar)}
      </svg>
    </figure>
  );
}
