import { groupBy } from "../collections.js";
import { ruleFor } from "../runs/outcome.js";
import { printable } from "../text/printable.js";
import { clip } from "../text/words.js";
import { formatDuration, localTime } from "../time.js";
import { ALL, type Item, outline, type Section, withCode } from "./outline.js";
import type { Report, TimelineRun } from "./report.js";

/** A longer list is folded after this many. */
const UNFOLDED = 12;

const STYLE = `
:root { color-scheme: light dark; --dim: light-dark(#59636e, #9198a1); --rule: light-dark(#d1d9e0, #3d444d);
  --shade: light-dark(#f3f5f7, #1c2128); --waiting: #bf8700; --failed: #d1242f; --landed: #1f9d4d; --running: #0969da; }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 60rem; margin: 0 auto; padding: 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.35rem; } h2 { font-size: 1.05rem; margin: 1.75rem 0 0.25rem; color: var(--tone, inherit); }
.waiting { --tone: var(--waiting); } .failed { --tone: var(--failed); } .landed { --tone: var(--landed); }
.running { --tone: var(--running); }
ul { list-style: none; margin: 0; padding: 0; } li { padding: 0.5rem 0; border-top: 1px solid var(--rule); }
p { margin: 0.2rem 0; white-space: pre-line; } small, summary, .name, .axis, .landed p { color: var(--dim); }
code, pre { font: 13px/1.4 ui-monospace, monospace; } summary { cursor: pointer; padding: 0.5rem 0; }
pre { background: var(--shade); margin: 0.4rem 0; padding: 0.5rem; border-radius: 4px; white-space: pre-wrap; }
li code:not([class]) { background: var(--shade); }
.command { display: inline-block; margin: 0.2rem 0.5rem 0 0; padding: 0.15rem 0.4rem; border: 1px solid var(--rule);
  border-radius: 4px; user-select: all; }
.lanes { display: grid; grid-template-columns: max-content 1fr; gap: 3px 0.5rem; align-items: center; font-size: 13px; }
.lane { position: relative; height: 18px; background: var(--shade); }
.lane i { position: absolute; inset-block: 0; min-width: 2px; background: var(--tone, var(--dim));
  border-left: 1px solid Canvas; box-sizing: border-box; }
.axis { grid-column: 2; display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1rem; }
.key b { color: var(--tone, var(--dim)); }`;

/** One page that stands alone. It has no script, and its policy lets it load nothing. */
export function toHtml(report: Report): string {
  const { headline, sections } = outline(report, ALL);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>tx report</title>
<style>${STYLE}
</style>
<h1>${text(headline)}</h1>
${sections.map(section).join("\n")}
${report.timeline.length > 0 ? timeline(report) : ""}
</html>
`;
}

function section({ kind, title, items }: Section): string {
  const list = (some: Item[]): string => `<ul>\n${some.map(listItem).join("\n")}\n</ul>`;
  const rest = items.slice(UNFOLDED);
  const folded =
    rest.length > 0 ? `<details><summary>and ${rest.length} more</summary>${list(rest)}</details>` : "";
  return `<section class="${kind}"><h2>${text(title)}</h2>${list(items.slice(0, UNFOLDED))}${folded}</section>`;
}

function listItem({ names, title, aside, notes = [], output = [], also = [], commands = [] }: Item): string {
  const parts = [
    ...names.map((name) => `<code class="name">${text(name)}</code> `),
    names.length > 0 ? `<b>${text(clip(title, 300))}</b> ` : `${prose(title)} `,
    aside && `<small>${text(aside)}</small> `,
    ...notes.map((note) => `<p>${prose(clip(note, 2000))}</p>`),
    output.length > 0 && `<pre>${text(output.join("\n"))}</pre>`,
    ...also.map((note) => `<p><small>${text(note)}</small></p>`),
    ...commands.map((command) => `<code class="command">${text(command)}</code>`),
  ];
  return `<li>${parts.filter(Boolean).join("")}</li>`;
}

/** A lane for each worker, with a bar for each run. */
function timeline({ timeline: runs, until }: Report): string {
  const endOf = ({ endedAt }: TimelineRun): number => Date.parse(endedAt ?? until);
  const first = Math.min(...runs.map(({ startedAt }) => Date.parse(startedAt)));
  const last = Math.max(first + 1, ...runs.map(endOf));
  const share = (ms: number): string => `${((100 * ms) / (last - first)).toFixed(2)}%`;

  const bar = (run: TimelineRun): string => {
    const start = Date.parse(run.startedAt);
    const about = `${run.title ?? run.runId}: ${run.reason ?? run.status}, ${formatDuration(endOf(run) - start)}`;
    const place = `left:${share(start - first)};width:${share(endOf(run) - start)}`;
    return `<i class="${toneOf(run)}" style="${place}" title="${text(clip(about, 300))}"></i>`;
  };
  const lanes = [...groupBy(runs, (run) => [run.worker, run])]
    .sort(([left], [right]) => left.localeCompare(right, "en", { numeric: true }))
    .map(
      ([worker, own]) =>
        `<span>${text(clip(worker, 20))}</span><div class="lane">${own.map(bar).join("")}</div>`,
    );
  const key = Object.entries({
    landed: "done",
    failed: "failed",
    waiting: "left for you",
    running: "running",
    other: "interrupted",
  })
    .filter(([tone]) => runs.some((run) => toneOf(run) === tone))
    .map(([tone, meaning]) => `<b class="${tone}">■</b> ${meaning}`);

  const axis = [first, last]
    .map((time) => `<span>${localTime(new Date(time).toISOString())}</span>`)
    .join("");
  return `<section><h2>Workers</h2><div class="lanes">\n${lanes.join("\n")}\n<div class="axis">${axis}</div></div>
<p class="key"><small>${key.join(" &nbsp; ")}</small></p></section>`;
}

function toneOf({ status, reason }: TimelineRun): string {
  if (reason && (reason === "asked" || ruleFor({ reason }).effect === "review")) return "waiting";
  if (reason === "rejected") return "failed";
  return { running: "running", completed: "landed", failed: "failed", timeout: "failed", cancelled: "other" }[
    status
  ];
}

function prose(given: string): string {
  return withCode(given, text, (quoted) => `<code>${text(quoted)}</code>`);
}

function text(given: string): string {
  return printable(given).replace(/[&<>"']/g, (found) => `&#${found.charCodeAt(0)};`);
}
