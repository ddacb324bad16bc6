import { groupBy } from "../../core/collections.js";
import type { FoundPlan } from "../../core/plans/find.js";
import type { ImportFormat, ImportReport } from "../../core/plans/import.js";
import { txCommand } from "../../core/text/commands.js";
import { count, oneLine, some } from "../../core/text/words.js";
import { facts, table } from "../terminal/table.js";
import { type Line, tone } from "../terminal/text.js";
import { dim, nearby } from "./common.js";
import { importView } from "./sync.js";

const NAMES: Record<ImportFormat, string> = {
  markdown: "tx's own Markdown",
  json: "a JSON list",
  csv: "a CSV list",
  "spec-kit": "Spec Kit",
  kiro: "Kiro",
  openspec: "OpenSpec",
  superpowers: "superpowers",
  prose: "a prose plan",
  ralph: "a Ralph list",
  "ralph-prd": "Ralph's prd.json",
  "task-master": "Task Master",
  "backlog-md": "Backlog.md",
  github: "GitHub issues",
  jira: "a Jira export",
  linear: "a Linear export",
  beads: "Beads issues",
  tx: "tx's sync files",
  "earlier-tx": "the earlier tx's files",
};

/** What was imported, and then what will come of it. */
export function planView(report: ImportReport): Line[] {
  const { files, outlook, context, warnings } = report;
  const { runs, atOnce, longestChain, done, cancelled, held, checks } = outlook;
  const kinds = [...groupBy(files, ({ format, path }) => [format, path])].map(([format, paths]) =>
    files.length > 1 ? `${NAMES[format]} (${count(paths.length, "file")})` : NAMES[format],
  );
  const others = Object.entries({ done, cancelled, "held back": held }).flatMap(([word, amount]) =>
    amount > 0 ? `${amount} ${word}` : [],
  );

  return [
    ...importView(report),
    "",
    ...facts([
      ["read as", kinds.join(", ")],
      [
        "runs",
        runs > 1
          ? `${count(runs, "run")}: up to ${atOnce} at once, and ${longestChain} in the longest chain`
          : count(runs, "run"),
      ],
      ["no run", others.join(", ")],
      [
        "context",
        some(
          [...new Set(context)].map((title) => oneLine(title, 40)),
          8,
        ),
      ],
      ...checks.map((check, index): [string, Line] => [
        index === 0 ? "checks" : "",
        tone("yellow", oneLine(check, 300)),
      ]),
    ]),
    ...(checks.length > 0 ? [dim("Those checks came with the file, and will run as you.")] : []),
    ...warnings.slice(0, 10).map((warning): Line => [tone("yellow", "warning: "), warning]),
  ];
}

export function foundPlansView(plans: readonly FoundPlan[]): Line[] {
  if (plans.length === 0)
    return [
      dim("No plan is in any tool's usual place. Give `tx import` a path, or have `tx plan GOAL` write one."),
    ];
  const rows = plans.map(({ path, format, open, closed, problem }) => [
    nearby(path),
    format ? NAMES[format] : "",
    String(open),
    String(closed),
    tone("yellow", oneLine(problem ?? "", 100)),
  ]);
  const next = plans.find(({ open, problem }) => open > 0 && !problem) ?? (plans[0] as FoundPlan);
  return [
    ...table(rows, { header: ["plan", "kind", "open", "closed", ""], right: [2, 3] }),
    dim(`\`${txCommand("import", [nearby(next.path)], "--dry-run")}\` says what would come of one.`),
  ];
}
