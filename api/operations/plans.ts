import { resolve } from "node:path";
import { TxError } from "../../core/errors.js";
import { resolveId } from "../../core/ids.js";
import { type ImportReport, importPath } from "../../core/plans/import.js";
import type { Db } from "../../core/store/store.js";
import { getTask } from "../../core/tasks/read.js";
import type { Task } from "../../core/tasks/task.js";
import * as input from "../inputs.js";
import { type Call, procedure } from "../operation.js";
import type { PlanResult } from "../results.js";
import { lenience } from "./sync.js";

const proposing = () => ({
  ...input.agentChoice(),
  yes: input.optional(input.flag(), "import the plan at once"),
});

export const importTasks = procedure({
  name: "plans.import",
  description: "Import a Markdown plan, a JSON or CSV list, Beads issues, or the earlier tx's files.",
  writes: true,
  input: () => ({
    path: input.described(input.filledText(4096), "a file or folder, from the project's root"),
    text: input.optional(
      input.text(256 * 1024 * 1024),
      "the content, if it is not to be read from that path",
    ),
    parentId: input.optional(input.name(), "the task under which a plan's top items go"),
    dryRun: input.optional(input.flag(), "only say what would be done"),
    ...lenience(),
  }),
  handle: importInto,
});

export const plan = procedure({
  name: "plans.propose",
  description: "Have the configured agent propose tasks for a goal, as a plan to read before importing.",
  writes: true,
  input: () => ({ goal: input.described(input.filledText(), "what you want done"), ...proposing() }),
  handle: (call, { goal, ...options }) => propose(call, goal, options),
});

export const decompose = procedure({
  name: "plans.decompose",
  description: "Have the configured agent propose children for a task, as a plan to read before importing.",
  writes: true,
  input: () => ({ id: input.taskId(), ...proposing() }),
  async handle(call, { id, ...options }) {
    return propose(
      call,
      await call.workspace.read(call.caller, async (db) => getTask(db, await resolveId(db, "task", id))),
      options,
    );
  },
});

async function importInto(
  { workspace, caller }: Call,
  {
    path,
    parentId,
    dryRun = false,
    ...rest
  }: { path: string; text?: string; parentId?: string; dryRun?: boolean; skipInvalid?: boolean },
): Promise<ImportReport> {
  const { root } = workspace.project;
  const work = async (db: Db) =>
    importPath(db, {
      ...rest,
      root,
      path: resolve(root, path),
      parentId: parentId && (await resolveId(db, "task", parentId)),
    });
  return { dryRun, ...(await (dryRun ? workspace.rehearse(caller, work) : workspace.write(caller, work))) };
}

async function propose(
  call: Call,
  subject: string | Task,
  { yes, ...settings }: { yes?: boolean; agent?: string; exec?: string; model?: string },
): Promise<PlanResult> {
  const { proposePlan } = await import("../../runtime/consult/propose.js");
  const proposal = await proposePlan(call.workspace, call.caller, subject, settings);

  const report = await importInto(call, { path: proposal.path, dryRun: !yes }).catch((error: unknown) => {
    if (!(error instanceof TxError)) throw error;
    throw new TxError(
      error.code,
      `the agent's plan cannot be imported: ${error.message}`,
      `it is saved as ${proposal.path}; mend it, and give it to \`tx import\``,
    );
  });
  return { ...proposal, imported: yes === true, report };
}
