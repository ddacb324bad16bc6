import { resolve } from "node:path";
import { TxError, ValidationError } from "../../core/errors.js";
import { resolveId } from "../../core/ids.js";
import type { ImportReport, ImportRequest } from "../../core/plans/import.js";
import { namesGitHub, PLAN_FORMATS } from "../../core/plans/plan.js";
import type { Db } from "../../core/store/store.js";
import { readTextFile } from "../../core/sync/jsonl.js";
import { getTask } from "../../core/tasks/read.js";
import type { Proposal, Subject } from "../../runtime/consult/propose.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { type Call, procedure, warningsOf } from "../operation.js";
import { lenience } from "./sync.js";

type Request = Omit<ImportRequest, "root"> & { dryRun?: boolean };

const proposing = () => ({
  ...input.agentChoice(),
  yes: input.optional(input.flag(), "import the plan at once"),
});

export const importTasks = procedure({
  name: "plans.import",
  description: "Import a plan: tx's own Markdown, JSON or CSV, or another tool's plan, task file or export.",
  writes: true,
  destructive: true,
  input: () => ({
    path: input.described(
      input.filledText(4096),
      "a file or folder, from the project's root; or github[:OWNER/REPO] for a repository's issues",
    ),
    label: input.optional(input.label(), "from GitHub, only the issues with this label"),
    text: input.optional(
      input.text(256 * 1024 * 1024),
      "the content, if it is not to be read from that path",
    ),
    format: input.optional(input.oneOf(PLAN_FORMATS), "how to read it, if not by what it holds"),
    parentId: input.optional(input.name(), "the task under which a plan's top items go"),
    dryRun: input.optional(input.flag(), "only say what would be done"),
    ...lenience(),
  }),
  handle(call, { label, ...request }) {
    if (namesGitHub(request.path, call.workspace.project.root, label) && request.text === undefined)
      return importIssues(call, request, label);
    if (label === undefined) return importInto(call, request);
    throw new ValidationError(
      "only issues on GitHub can be imported by label",
      "use `tx import github --label NAME`",
    );
  },
  route: "POST /plans/import",
  tool: { name: "tx_import", group: "sync", readable: say.imported },
  positional: (path: string) => ({ path }),
  overHttp: confine.readsUnlessGiven,
});

export const find = procedure({
  name: "plans.find",
  description: "List the plans that are in their tools' usual places in the project.",
  writes: false,
  input: () => ({}),
  handle: async ({ workspace }) =>
    (await import("../../core/plans/find.js")).findPlans(workspace.project.root),
  listKey: "plans",
  route: "GET /plans",
});

export const plan = procedure({
  name: "plans.propose",
  description:
    "Have the configured agent propose tasks for a goal or a document, as a plan to read before importing.",
  writes: true,
  destructive: true,
  input: () => ({
    goal: input.optional(input.filledText(), "what you want done"),
    path: input.optional(input.filledText(4096), "a document to turn into a plan, from the project's root"),
    ...proposing(),
  }),
  handle(call, { goal, path, ...options }) {
    if (path)
      return propose(
        call,
        { goal, document: { path, text: readTextFile(resolve(call.workspace.project.root, path)) } },
        options,
      );
    if (goal) return propose(call, { goal }, options);
    throw new ValidationError("goal is required", "give a goal, or the path of a document");
  },
  route: "POST /plans",
  positional: (subject: string | { path: string; goal?: string }) =>
    typeof subject === "object" ? subject : { goal: subject },
  overHttp: confine.reads("path"),
});

export const scan = procedure({
  name: "plans.scan",
  description:
    "Have the configured agent propose tasks from the code's TODOs and a failing check, as a plan to read.",
  writes: true,
  destructive: true,
  input: () => ({
    goal: input.optional(input.filledText(), "what to keep to"),
    verify: input.optional(input.command(), "the check to run; the swarm's by default"),
    ...proposing(),
  }),
  async handle(call, { goal, verify, ...options }) {
    const scanning = await import("../../runtime/consult/scan.js");
    const findings = await scanning.scan(call.workspace, call.caller, verify, warningsOf(call));
    return propose(call, { goal, findings }, options);
  },
  route: "POST /plans/scan",
});

export const reprioritize = procedure({
  name: "plans.reprioritize",
  description:
    "Have the configured agent propose new scores for the open tasks, with reasons, as a plan to read.",
  writes: true,
  destructive: true,
  input: () => ({ goal: input.optional(input.filledText(), "what matters now"), ...proposing() }),
  async handle(call, { goal, yes, ...settings }) {
    const { proposeScores } = await import("../../runtime/consult/reprioritize.js");
    return tryOut(
      call,
      await proposeScores(call.workspace, call.caller, goal, settings, warningsOf(call)),
      yes,
    );
  },
  route: "POST /plans/reprioritize",
});

/** A plan that an agent has proposed. */
export interface PlanResult extends Proposal {
  imported: boolean;
  /** What importing it did, or would do. */
  report: ImportReport;
}

export const decompose = procedure({
  name: "plans.decompose",
  description: "Have the configured agent propose children for a task, as a plan to read before importing.",
  writes: true,
  destructive: true,
  input: () => ({ id: input.taskId(), ...proposing() }),
  async handle(call, { id, ...options }) {
    return propose(
      call,
      {
        task: await call.workspace.read(call.caller, async (db) =>
          getTask(db, await resolveId(db, "task", id)),
        ),
      },
      options,
    );
  },
  route: "POST /tasks/:id/decompose",
  positional: (id: string) => ({ id }),
});

async function importInto(
  { workspace, caller }: Call,
  { path, parentId, dryRun = false, ...rest }: Request,
): Promise<ImportReport> {
  const { root } = workspace.project;
  // The readers, and their parsers, are loaded for nothing else.
  const { importPath } = await import("../../core/plans/import.js");
  const work = async (db: Db) =>
    importPath(db, {
      ...rest,
      root,
      path: resolve(root, path),
      parentId: parentId && (await resolveId(db, "task", parentId)),
    });
  return { dryRun, ...(await (dryRun ? workspace.rehearse(caller, work) : workspace.write(caller, work))) };
}

async function importIssues(call: Call, request: Request, label?: string): Promise<ImportReport> {
  if (request.format && request.format !== "github")
    throw new ValidationError(`GitHub's issues cannot be read as ${request.format}`, "leave out --format");
  const { exportIssues } = await import("../../runtime/consult/github-issues.js");
  const repository = /:(.*)/s.exec(request.path)?.[1];
  const { name, text, warnings } = await exportIssues(call.workspace, call.caller, {
    repository,
    label,
    signal: call.signal,
  });

  const report = await importInto(call, { ...request, path: name, text, format: "github" });
  return {
    ...report,
    files: [{ path: name, format: "github" }],
    warnings: [...report.warnings, ...warnings],
  };
}

async function propose(
  call: Call,
  subject: Subject,
  { yes, ...settings }: { yes?: boolean; agent?: string; exec?: string; model?: string },
): Promise<PlanResult> {
  const { proposePlan } = await import("../../runtime/consult/propose.js");
  return tryOut(call, await proposePlan(call.workspace, call.caller, subject, settings), yes);
}

/** Imports a proposed plan, or only sees what that would do. */
async function tryOut(call: Call, proposal: Proposal, yes?: boolean): Promise<PlanResult> {
  const report = await importInto(call, { path: proposal.path, format: "markdown", dryRun: !yes }).catch(
    (error: unknown) => {
      if (!(error instanceof TxError)) throw error;
      throw new TxError(
        error.code,
        `the agent's plan cannot be imported: ${error.message}`,
        `it is saved as ${proposal.path}; mend it, and give it to \`tx import\``,
      );
    },
  );
  return { ...proposal, imported: yes === true, report };
}
