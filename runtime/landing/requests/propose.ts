import { setTimeout as sleep } from "node:timers/promises";
import {
  type ChangeColumns,
  type ChangeRow,
  moveChange,
  openChangeOf,
  type Request,
  requestOf,
} from "../../../core/changes/change.js";
import { messageOf, TxError } from "../../../core/errors.js";
import { issueUrlOf } from "../../../core/plans/source.js";
import type { Outcome } from "../../../core/runs/outcome.js";
import { usageOfTask } from "../../../core/runs/spending.js";
import { clip, oneLine } from "../../../core/text/words.js";
import { backoff, MINUTE, SECOND } from "../../../core/time.js";
import { usageText } from "../../../core/usage.js";
import { type Forge, ForgeError } from "../../../workers/forge/forge.js";
import type { Span } from "../../../workers/git/replay.js";
import { push, type Target } from "../../../workers/git/target.js";
import { adoptWork, saveWork } from "../../../workers/worktrees/save.js";
import { commitMessage } from "../../../workers/worktrees/signature.js";
import type { LiveRun } from "../../run/live-run.js";
import { Setback } from "../../run/setback.js";
import { fetchTip } from "../remote.js";
import { signatureOf, type Work } from "../work.js";
import { nextCommit, takenIn, withTheirs } from "./branch.js";
import { forgeOf } from "./forges.js";

/** A push that fails this often, with the branch as it was, is refused and not merely unlucky. */
const MAX_PUSHES = 4;

/** Pushes a change that has passed its checks, and opens its pull request or brings that up to date. */
export async function propose(
  work: Work,
  change: ChangeRow,
  span: Span,
  checks: readonly string[],
): Promise<Outcome> {
  const { run, worktree } = work;
  const forge = await patiently(run, () => forgeOf(run.supervision, worktree.target.remote as string));
  // The branch is recorded before it exists, so that whoever goes on after a crash finds the same request.
  const branch = `${worktree.branch.replace("/", "-pr/")}-${run.id.slice(-6)}`;
  let request = requestOf(change) ?? (await record(run, { branch, heard: [] }));

  const found = await patiently(run, () => forge.findRequest(request.branch));
  if (found) await requireOpen(work, { ...request, ...found });
  const signature = signatureOf(work, change);
  const text = { title: forge.inert(signature.subject), body: await bodyOf(run, forge, change, checks) };
  const message = commitMessage({ ...signature, subject: text.title, body: forge.inert(signature.body) });
  request = await pushVersion(work, request, span, message);
  if (found) await patiently(run, () => forge.describeRequest(found.number, text.body));

  const { number, url } =
    found ?? (await patiently(run, () => forge.openRequest(request.branch, worktree.target.branch, text)));
  await record(run, { ...request, number, url }, { rejection: null });
  return { reason: "proposed", message: `it waits for its pull request to be merged: ${url}` };
}

/** Ends the run if people have merged or closed the request. Whoever follows it then settles the task. */
export async function requireOpen(
  { run, worktree }: Work,
  request = requestOf(run.assignment.change),
): Promise<void> {
  const { number, url } = request ?? {};
  if (number === undefined) return;
  const { state } = await patiently(run, async () =>
    (await forgeOf(run.supervision, worktree.target.remote as string)).readRequest(number),
  );
  if (state === "open") return;

  await run.write(async (db) => {
    const change = await openChangeOf(db, run.task.id);
    const stored = JSON.stringify({ ...requestOf(change), number, url });
    if (change) await moveChange(db, change, "submitted", { request: stored });
  });
  throw new Setback("proposed", `its pull request has been ${state}: ${url}`);
}

/** Before its agent goes on, gives a task's work what people have pushed to its request. */
export async function takeUpPushes({ run, worktree }: Work, targetTip: string): Promise<void> {
  const request = requestOf(run.assignment.change);
  const { repository } = worktree;
  const tip = request && (await fetchTip(run, repository.git, branchOf(worktree.target, request)));
  const known = tip && (await takenIn(repository, request, tip));
  if (!tip || !known || known === tip) return;

  // Newer work that fits with theirs stays, and is joined to it when it is pushed.
  const head = (await saveWork(worktree))?.head;
  const isNewer = head && head !== request.proposed;
  if (isNewer && (await withTheirs(repository, head, { base: known, head: tip }))) return;

  const kept = await adoptWork(worktree, tip, targetTip, request.proposed);
  if (kept)
    run.supervision.notice(
      `${run.task.id} goes on from its pull request; what was in its folder is on ${kept}`,
      "warning",
    );
  await record(run, { ...request, known: tip, pushing: undefined, proposed: tip });
}

async function pushVersion(
  { run, worktree }: Work,
  given: Request,
  { base, head }: Span,
  message: string,
): Promise<Request> {
  const { repository } = worktree;
  const branch = branchOf(worktree.target, given);

  for (let request = given, failures = 1; ; failures++) {
    const tip = await fetchTip(run, repository.git, branch);
    const known = tip && (await takenIn(repository, request, tip));
    const tree =
      tip && known
        ? await withTheirs(repository, head, { base: known, head: tip })
        : await repository.git.treeOf(head);
    if (!tree)
      throw new Setback(
        "blocked",
        "a person has pushed to its pull request meanwhile, and that conflicts with this work; do it again on top of theirs",
      );

    const commit = await nextCommit(repository, { tip, base, tree, message });
    // With theirs in it, the commit holds more than the task's work does, and that is still to be taken in.
    const pushing = tip === known ? commit : undefined;
    request = await record(run, { ...request, known, pushing });
    const complaint = commit === tip ? undefined : await push(repository.git, branch, commit);
    // For a moment the forge may still speak of the commit before.
    const heard = [...request.heard, ...(tip && tip !== commit ? [`head ${tip}`] : [])];
    if (!complaint)
      return { ...request, heard, known: pushing ?? known, pushing: undefined, proposed: head, head: commit };

    if (failures === MAX_PUSHES)
      throw new Setback("land_failed", `${branch.branch} could not be pushed: ${complaint}`);
    await sleep(backoff(SECOND / 2, failures, MINUTE), undefined, { signal: run.stop.signal });
  }
}

async function bodyOf(
  { supervision, task }: LiveRun,
  forge: Forge,
  change: ChangeRow,
  checks: readonly string[],
): Promise<string> {
  const [issue, usage] = await supervision.read(
    async (db) => [await issueUrlOf(db, task.id), await usageOfTask(db, task.id)] as const,
  );
  const facts = [
    `Checks passed: ${checks.map((check) => oneLine(check, 200)).join("; ") || "none were set"}`,
    change.reviewer && change.reviewed_tree === change.tree && `Approved by ${change.reviewer}`,
    `Cost: ${usageText(usage) || "unknown"}`,
    `Done by ${change.agent} for the task ${task.id}`,
  ].flatMap((fact) => (fact ? `- ${forge.inert(fact)}` : []));
  const summary = forge.inert(clip(change.summary ?? "", 20_000));
  return [issue && forge.closing(issue), summary, facts.join("\n")].filter(Boolean).join("\n\n");
}

/** Waits out the forge's limits and outages, which cost the task nothing. */
async function patiently<Result>(run: LiveRun, call: () => Promise<Result>): Promise<Result> {
  for (let failures = 1; ; failures++) {
    try {
      return await run.stop.unlessStopped(call());
    } catch (error) {
      if (error instanceof TxError && !run.stop.cause)
        throw new Setback("land_failed", `${error.message}; ${error.hint}`);
      if (!(error instanceof ForgeError)) throw error;
      if (!error.isPassing)
        throw new Setback("land_failed", `its pull request was refused: ${error.message}`);

      const news = `waiting for its pull request: ${oneLine(messageOf(error), 200)}`;
      if (failures === 1) run.supervision.notice(`${run.task.id} is ${news}`, "warning");
      const waitMs = Math.max((error.retryAt ?? 0) - Date.now(), backoff(SECOND, failures, MINUTE));
      await run.waitFor(news, sleep(waitMs, undefined, { signal: run.stop.signal }));
    }
  }
}

async function record(run: LiveRun, request: Request, columns: ChangeColumns = {}): Promise<Request> {
  await run.write(async (db) => {
    const change = await openChangeOf(db, run.task.id);
    if (change) await moveChange(db, change, change.state, { ...columns, request: JSON.stringify(request) });
  });
  return request;
}

function branchOf({ remote }: Target, { branch }: Request): Target {
  return { branch, remote };
}
