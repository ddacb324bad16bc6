import { existsSync, statSync } from "node:fs";
import { relative } from "node:path";
import { consolidate, extract, extractDecisions, watch } from "../../api/operations/extract.js";
import type { PlanResult } from "../../api/operations/plans.js";
import * as plans from "../../api/operations/plans.js";
import * as sync from "../../api/operations/sync.js";
import { ValidationError } from "../../core/errors.js";
import { namesGitHub, PLAN_FORMATS } from "../../core/plans/plan.js";
import { txCommand } from "../../core/text/commands.js";
import { count } from "../../core/text/words.js";
import type { Commands } from "../command.js";
import { commandFor, path } from "../command-for.js";
import { frugally } from "../frugal.js";
import type { Invocation } from "../invocation.js";
import { block } from "../terminal/text.js";
import * as values from "../values.js";
import { nearby } from "../views/common.js";
import { consolidatedView, extractionView, proposalsView } from "../views/learnings.js";
import { foundPlansView, planView } from "../views/plans.js";
import { compactedView, importView, syncStatusView } from "../views/sync.js";
import { watchHistories } from "../watch-histories.js";

const PATH = ["--path <path>", "the tasks' file (default: .tx/tasks.jsonl)"] as const;
const SKIP_INVALID = ["--skip-invalid", "pass over lines that are broken"] as const;
const ASKING = "Asking the agent, which can take a few minutes.";
const PROPOSING = [["-y, --yes", "import the plan at once"], ...values.AGENT_CHOICE] as const;

async function printProposal(cli: Invocation, proposing: Promise<PlanResult>): Promise<void> {
  cli.tell(ASKING);
  const result = await proposing;
  await cli.print(result, ({ plan, imported, report }) => [
    ...block(plan, ""),
    ...(imported ? ["", ...planView(report)] : []),
  ]);
  if (!result.imported)
    cli.tell(
      `\nSaved as ${nearby(result.path)}. Edit it if you like, then run \`${txCommand("import", [nearby(result.path)])}\`.`,
    );
}

export const commands: Commands = {
  import: {
    summary: `${plans.importTasks.description} \`github[:OWNER/REPO]\` takes issues from GitHub. With no path, list the plans that there are.`,
    args: "[path]",
    options: [
      ["--format <kind>", `how to read it: ${PLAN_FORMATS.join(", ")}`],
      ["--label <name>", "from GitHub, only the issues with this label"],
      values.DRY_RUN,
      ["-p, --parent <id>", "the task under which a plan's top items go"],
      SKIP_INVALID,
    ],
    async run(cli) {
      const [given] = cli.args;
      if (given === undefined) return cli.print(await cli.call(plans.find, {}), foundPlansView);
      const { format, label, dryRun, parent: parentId, skipInvalid } = cli.options;
      const source =
        given === "-"
          ? { path: "stdin", text: await cli.text(given) }
          : { path: namesGitHub(given, ".", label) ? given : values.path(given) };
      await cli.print(
        await frugally(() =>
          cli.call(plans.importTasks, { ...source, format, label, dryRun, parentId, skipInvalid }),
        ),
        planView,
      );
    },
  },

  plan: {
    summary: plans.plan.description,
    args: "[goal-or-file]",
    options: [
      ["--reprioritize", "propose new scores for the open tasks instead, with reasons"],
      ["--scan", "plan from the code's TODOs and a failing check"],
      ["--verify <command>", "with --scan, the check to run (default: the swarm's)"],
      ...PROPOSING,
    ],
    async run(cli) {
      const { reprioritize, scan, verify, yes, agent, exec, model } = cli.options;
      if (reprioritize && scan)
        throw new ValidationError("both --reprioritize and --scan are given", "choose one");
      if (verify !== undefined && !scan)
        throw new ValidationError("--verify is only for --scan", "add --scan");
      if (reprioritize || scan) {
        const request = { goal: await cli.text(cli.args[0]), yes, agent, exec, model };
        return printProposal(
          cli,
          scan ? cli.call(plans.scan, { ...request, verify }) : cli.call(plans.reprioritize, request),
        );
      }

      const [given] = cli.args;
      if (given === undefined)
        throw new ValidationError(
          "there is nothing to plan",
          "give a goal or a file, or --scan or --reprioritize",
        );
      const subject =
        existsSync(given) && statSync(given).isFile()
          ? { path: relative(cli.workspace.project.root, given) }
          : { goal: await cli.text(given) };
      await printProposal(cli, cli.call(plans.plan, { ...subject, yes, agent, exec, model }));
    },
  },

  decompose: {
    summary: plans.decompose.description,
    args: "<id>",
    options: PROPOSING,
    async run(cli) {
      const { yes, agent, exec, model } = cli.options;
      await printProposal(cli, cli.call(plans.decompose, { id: cli.args[0], yes, agent, exec, model }));
    },
  },

  "learning:extract": {
    summary: extract.description,
    args: "[run]",
    options: values.AGENT_CHOICE,
    async run(cli) {
      const { agent, exec, model } = cli.options;
      cli.tell(ASKING);
      await cli.print(await cli.call(extract, { runId: cli.args[0], agent, exec, model }), (found) =>
        extractionView(found, found.sourceRunId),
      );
    },
  },

  "learning:watch": {
    summary: watch.description,
    options: [
      ["--once", "make one pass, and exit"],
      ["--quiet-for <duration>", "how long a conversation must be still (default: 5m)"],
      ["--since <duration>", "leave those that have been still for longer (default: 7d)"],
      ["--budget <usd>", "stop at this cost (default: 2)"],
      ["--max-runs <n>", "stop after asking the agent this often (default: 20)"],
      ...values.AGENT_CHOICE,
    ],
    run: watchHistories,
  },

  "learning:consolidate": {
    summary: consolidate.description,
    options: values.AGENT_CHOICE,
    async run(cli) {
      const { agent, exec, model } = cli.options;
      cli.tell(ASKING);
      await cli.print(await cli.call(consolidate, { agent, exec, model }), consolidatedView);
    },
  },

  "decision extract": {
    summary: extractDecisions.description,
    args: "<task>",
    options: values.AGENT_CHOICE,
    async run(cli) {
      const { agent, exec, model } = cli.options;
      cli.tell(ASKING);
      await cli.print(
        await cli.call(extractDecisions, { id: cli.args[0], agent, exec, model }),
        ({ decisions, commit }) =>
          proposalsView(`${count(decisions.length, "decision")} from ${commit.slice(0, 12)}`, decisions),
      );
    },
  },

  "sync export": commandFor(
    sync.exportState,
    ({ opCount, added, path }) => [
      `Exported ${count(opCount, "operation")} to ${nearby(path)} (${count(added, "new line")})`,
    ],
    { path: path(...PATH) },
  ),

  "sync import": {
    summary: sync.importState.description,
    options: [PATH, SKIP_INVALID],
    async run(cli) {
      const given = { path: values.path(cli.options.path), skipInvalid: cli.options.skipInvalid };
      await cli.print(await frugally(() => cli.call(sync.importState, given)), importView);
    },
  },

  "sync status": commandFor(sync.status, syncStatusView),

  "sync auto": {
    summary: sync.auto.description,
    options: [
      ["--enable", "turn it on, and export now"],
      ["--disable", "turn it off"],
    ],
    async run(cli) {
      const { enable, disable } = cli.options;
      if (enable && disable) throw new ValidationError("both --enable and --disable are given", "choose one");
      await cli.print(
        await cli.call(sync.auto, { enabled: disable ? false : enable }),
        ({ autoSyncEnabled }) => [`Auto-sync is ${autoSyncEnabled ? "on" : "off"}.`],
      );
    },
  },

  "sync compact": commandFor(sync.compact, compactedView, {
    path: path(...PATH),
    skipInvalid: ["--skip-invalid", "drop lines that are broken"],
  }),
};
