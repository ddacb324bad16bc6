import type { ComponentChildren, JSX } from "preact";
import type { Incident, Left, Report, TaskArtifacts } from "../../../core/report/report.js";
import { cost, count, duration, moment, tokens } from "../../format.js";
import { navigate, taskUrl } from "../../location.js";
import { Actions } from "../../parts/actions.js";
import { ArtifactList } from "../../parts/artifacts.js";
import { Badge, Empty, Page, Panel, Prose, Rows, Several, When } from "../../parts/basics.js";
import { Charts } from "../../parts/charts.js";
import { Item } from "../../parts/remedies.js";
import { Timeline } from "../../parts/timeline.js";
import { call } from "../../server/call.js";
import { useQuery } from "../../server/hooks.js";
import { NoTasks } from "../board.js";
import { Claims } from "./claims.js";
import { Failures } from "./failures.js";
import { LandedList } from "./landed.js";

const DAY_MS = 86_400_000;
const BEGINNING = new Date(0).toISOString();

const STRETCHES = { Unread: undefined, "Last day": "1d", "Last week": "7d", All: BEGINNING };

/** What happened since a person last looked, or since some other time, and what is theirs to do now. */
export function ReportView({ since }: { since?: string }): JSX.Element {
  const loaded = useQuery("report", { since });
  const report = loaded.data;

  const markRead = (until: string): Promise<unknown> =>
    call("report.seen", { until }).then(() => navigate("/", { replace: !since }));
  const tools = (
    <>
      <nav class="switch" aria-label="Which stretch">
        {Object.entries(STRETCHES).map(([name, start]) => (
          <a key={name} href={reportUrl(start)} aria-current={start === since ? "page" : undefined}>
            {name}
          </a>
        ))}
      </nav>
      {report && <Actions choices={[{ label: "Mark as read", run: () => markRead(report.until) }]} />}
    </>
  );
  const stretch = (
    <>
      Since{" "}
      {report?.since && report.since !== BEGINNING ? moment(report.since) : report ? "the beginning" : "…"}
      {!since && report?.previousSince && (
        <>
          {" · "}
          <a href={reportUrl(report.previousSince)}>Include the last one read</a>
        </>
      )}
    </>
  );

  return (
    <Page title="Report" above={stretch} tools={tools}>
      <When loaded={loaded}>{(found) => <Sections report={found} />}</When>
    </Page>
  );
}

function reportUrl(since?: string): string {
  return since ? `/?since=${since}` : "/";
}

function Sections({ report }: { report: Report }): JSX.Element {
  const { failed, landed, artifacts, left, incidents, timeline, elapsedMs } = report;
  const waiting = report.waiting.filter(({ kind }) => kind !== "held_up");
  const leftCount = left.reduce((sum, { count }) => sum + count, 0);
  const isUntouched =
    !report.since && [waiting, failed, landed, artifacts, left, timeline].every(({ length }) => length === 0);
  if (isUntouched) return <NoTasks />;

  return (
    <>
      <div class="figures-row even">
        <Figure name="Needs you" tone={waiting.length > 0 && "waiting"} amount={waiting.length} />
        <Figure name="Failed" tone={failed.length > 0 && "failed"} amount={failed.length} />
        <Figure name="Landed" amount={landed.length} />
        <Figure name="Left" amount={leftCount} />
      </div>
      <Section title="Needs you">
        {waiting.length === 0 && (
          <p class="panel quiet">
            <Prose text="Nothing waits for you. To be told when something does, set `notify` in `.tx/config.toml`." />
          </p>
        )}
        <Several of={waiting} step={8}>
          {(shown) => shown.map((item) => <Item key={item.kind + item.id} item={item} />)}
        </Several>
        <Claims />
      </Section>
      {failed.length > 0 && (
        <Section title="Failed">
          <Failures failed={failed} waiting={report.waiting} />
        </Section>
      )}
      <Section title="Landed">
        <div class="panel">
          {landed.length > 0 ? (
            <LandedList landed={landed} />
          ) : (
            <Empty title="Nothing has landed in this stretch" advice="A longer one may have more." />
          )}
        </div>
      </Section>
      {artifacts.length > 0 && (
        <Section title="Artifacts">
          <Several of={artifacts} step={4}>
            {(shown) => shown.map((task) => <Files key={task.id} task={task} />)}
          </Several>
        </Section>
      )}
      {left.length > 0 && (
        <Section title="Left">
          <Causes of={left} amount={(tasks) => count(tasks, "task")} />
        </Section>
      )}
      {incidents.length > 0 && (
        <Section title="Incidents">
          <Causes of={incidents} amount={(times) => count(times, "time")} />
        </Section>
      )}
      <Section title="Time and cost">
        {timeline.length > 0 && (
          <Panel title="Timeline" aside={<span class="meta">{spending(report)}</span>}>
            <Timeline runs={timeline} />
          </Panel>
        )}
        <Charts startsBy={elapsedMs > DAY_MS ? "day" : "hour"} />
      </Section>
    </>
  );
}

function anchorOf(title: string): string {
  return title.toLowerCase().replaceAll(" ", "-");
}

function Section({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="section" id={anchorOf(title)} aria-label={title}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

/** It leads to the section of the same name. */
function Figure({
  name,
  amount,
  tone,
}: {
  name: string;
  amount: number;
  tone?: string | false;
}): JSX.Element {
  return (
    <a class={`figure ${tone ? `is-${tone} calls` : ""}`} href={`#${anchorOf(name)}`}>
      <span class="meta">{name}</span>
      <strong>{amount.toLocaleString("en")}</strong>
    </a>
  );
}

function Files({ task }: { task: TaskArtifacts }): JSX.Element {
  return (
    <article class="panel item">
      <header>
        <h3 class="grow line">
          <a href={taskUrl(task.id)}>{task.title}</a>
        </h3>
      </header>
      <ArtifactList artifacts={task.files} step={2} />
    </article>
  );
}

function Causes({ of, amount }: { of: Array<Left | Incident>; amount(count: number): string }): JSX.Element {
  const row = (entry: Left | Incident): JSX.Element => (
    <li key={entry.kind + entry.cause}>
      <div>
        <Badge of={entry.kind} />
        <div class="grow text">
          <Prose text={entry.cause} /> {entry.command && <code class="command">{entry.command}</code>}
          {"lines" in entry && entry.lines.length > 0 && <pre>{entry.lines.join("\n")}</pre>}
        </div>
        <span class="meta figures">{amount(entry.count)}</span>
      </div>
    </li>
  );
  return (
    <div class="panel">
      <Rows of={of} step={10} row={row} />
    </div>
  );
}

function spending({ usage, elapsedMs, workedMs }: Report): string {
  const spent = cost(usage);
  const unknown = usage.runsWithUnknownCost;
  return [
    `${count(usage.runs, "run")} in ${duration(elapsedMs)}`,
    `${duration(workedMs)} added up`,
    spent && (unknown > 0 ? `${spent}, and ${count(unknown, "run")} of unknown cost` : spent),
    tokens(usage),
  ]
    .filter(Boolean)
    .join(" · ");
}
