import { spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { refuseRuns } from "../../core/caller.js";
import { NotFoundError, ValidationError } from "../../core/errors.js";
import { resolveId } from "../../core/ids.js";
import { findRunRow } from "../../core/runs/run.js";
import { findMentions } from "../../core/specs/coverage.js";
import * as decisions from "../../core/specs/decisions.js";
import * as docs from "../../core/specs/docs.js";
import { specHealth } from "../../core/specs/health.js";
import { listInvariants, syncDecision } from "../../core/specs/invariants.js";
import type { Db } from "../../core/store/store.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { type Call, mutation, procedure, query } from "../operation.js";

const oneDecision = () => ({ id: input.described(input.name(), "a decision's id, or a unique prefix") });
const reviewer = () => ({ reviewer: input.optional(input.name(), "who is reviewing") });
const oneDoc = () => ({ name: input.described(input.filledText(4096), "a doc's name or path") });
const wording = () => input.described(input.filledText(64_000), "what was decided");

export const add = procedure({
  name: "decisions.add",
  description: "Record a design decision for a person to review. The same text is recorded once.",
  writes: true,
  // It can supersede another.
  destructive: true,
  notifies: true,
  input: () => ({
    content: wording(),
    question: input.optional(input.filledText(10_000), "the question that it answers"),
    source: input.optional(input.oneOf(decisions.DECISION_SOURCES), "manual by default"),
    taskId: input.optional(input.name(), "the task that it came from"),
    docId: input.optional(input.name(), "the doc that it concerns"),
    commitSha: input.optional(input.name(), "the commit that it concerns"),
    supersedes: input.optional(input.name(), "an earlier decision that it replaces"),
  }),
  async handle(call, { supersedes, taskId, ...decision }) {
    const commitSha = decision.commitSha ?? (await headOfRun(call));
    return call.workspace.write(call.caller, async (db) => {
      const added = await decisions.addDecision(db, {
        ...decision,
        commitSha,
        taskId: taskId && (await resolveId(db, "task", taskId)),
      });
      const earlier = supersedes && (await resolveId(db, "decision", supersedes));
      if (earlier === added.id)
        throw new ValidationError(`${earlier} cannot supersede itself`, "word the new decision differently");
      if (earlier) await decisions.reviewDecision(db, earlier, "superseded", { supersededBy: added.id });
      return added;
    });
  },
  route: { at: "POST /decisions", status: 201 },
  tool: {
    name: "tx_decision_add",
    group: "decisions",
    readable: say.decision,
    inRun: { only: ["content", "question"] },
  },
  fromSandbox: true,
});

export const list = query({
  name: "decisions.list",
  description: "List decisions, newest first.",
  input: () => ({
    status: input.optional(
      input.listOf(input.oneOf(decisions.DECISION_STATUSES)),
      "only those with one of these statuses",
    ),
    source: input.optional(input.oneOf(decisions.DECISION_SOURCES), "only those from this source"),
    taskId: input.optional(input.name(), "only this task's"),
    limit: input.optional(input.whole(), "the most to return"),
  }),
  handle: async (db, { taskId, ...filter }) =>
    decisions.listDecisions(db, { ...filter, taskId: taskId && (await resolveId(db, "task", taskId)) }),
  listKey: "decisions",
  route: "GET /decisions",
  tool: { name: "tx_decision_list", group: "decisions", readable: say.each("decision", say.decision) },
  fromSandbox: true,
});

export const pending = query({
  name: "decisions.pending",
  description: "List the decisions that have not been reviewed.",
  input: () => ({}),
  handle: (db) => decisions.listDecisions(db, { status: "pending" }),
  listKey: "decisions",
  route: "GET /decisions/pending",
  tool: {
    name: "tx_decision_pending",
    group: "decisions",
    readable: say.each("pending decision", say.decision),
  },
  fromSandbox: true,
});

export const show = query({
  name: "decisions.show",
  description: "Show a decision.",
  input: oneDecision,
  handle: async (db, { id }) => decisions.getDecision(db, await resolveId(db, "decision", id)),
  route: "GET /decisions/:id",
  tool: { name: "tx_decision_show", group: "decisions", readable: say.decision },
  positional: (id: string) => ({ id }),
  fromSandbox: true,
});

export const approve = mutation({
  name: "decisions.approve",
  description: "Approve a decision. Every later agent is told of it.",
  destructive: true,
  input: () => ({
    ...oneDecision(),
    ...reviewer(),
    note: input.optional(input.text(10_000), "a word for the record"),
  }),
  handle: async (db, { id, ...details }) =>
    decisions.reviewDecision(db, await resolveId(db, "decision", id), "approved", details),
  route: "POST /decisions/:id/approve",
  tool: { name: "tx_decision_approve", group: "decisions", readable: say.decision },
  positional: (id: string, reviewer?: string, note?: string) => ({ id, reviewer, note }),
});

export const reject = mutation({
  name: "decisions.reject",
  description: "Reject a decision, with the reason.",
  destructive: true,
  input: () => ({
    ...oneDecision(),
    ...reviewer(),
    reason: input.described(input.filledText(10_000), "why"),
  }),
  handle: async (db, { id, reason: note, ...details }) =>
    decisions.reviewDecision(db, await resolveId(db, "decision", id), "rejected", { ...details, note }),
  route: "POST /decisions/:id/reject",
  tool: { name: "tx_decision_reject", group: "decisions", readable: say.decision },
  positional: (id: string, reviewer: string | undefined, reason: string) => ({ id, reviewer, reason }),
});

export const edit = mutation({
  name: "decisions.edit",
  description: "Reword a decision. It still needs approval.",
  destructive: true,
  input: () => ({ ...oneDecision(), ...reviewer(), content: wording() }),
  handle: async (db, { id, content: editedContent, ...details }) =>
    decisions.reviewDecision(db, await resolveId(db, "decision", id), "edited", {
      ...details,
      editedContent,
    }),
  route: "POST /decisions/:id/edit",
  tool: { name: "tx_decision_edit", group: "decisions", readable: say.decision },
  positional: (id: string, content: string, reviewer?: string) => ({ id, content, reviewer }),
});

export const sync = mutation({
  name: "decisions.sync",
  description: "Append an approved decision to a doc, as an invariant.",
  destructive: true,
  input: () => ({ ...oneDecision(), doc: oneDoc().name }),
  handle: async (db, { id, doc }) => syncDecision(db, rootOf(db), await resolveId(db, "decision", id), doc),
  route: "POST /decisions/:id/sync",
  tool: { name: "tx_decision_sync", group: "decisions", readable: say.decision },
  positional: (id: string, doc: string) => ({ id, doc }),
});

export const addDoc = mutation({
  name: "docs.add",
  description: "Track a Markdown file as a spec, or accept the changes to one.",
  destructive: true,
  input: () => ({
    path: input.described(input.filledText(4096), "the file, from the project's root"),
    name: input.optional(input.name(), "its file's name by default"),
  }),
  async handle(db, { path, name }) {
    refuseRuns(db.caller, "add a doc or accept its changes");
    return withoutText(await docs.addDoc(db, rootOf(db), resolve(rootOf(db), path), name));
  },
  route: { at: "POST /docs", status: 201 },
  tool: { name: "tx_doc_add", group: "specs", readable: say.doc },
  positional: (path: string) => ({ path }),
  overHttp: confine.reads("path"),
});

export const listDocs = query({
  name: "docs.list",
  description: "List the specs.",
  input: () => ({}),
  handle: async (db) => (await docs.listDocs(db, rootOf(db))).map(withoutText),
  listKey: "docs",
  route: "GET /docs",
  tool: { name: "tx_doc_list", group: "specs", readable: say.each("doc", say.doc) },
});

export const showDoc = query({
  name: "docs.show",
  description: "Show a spec with its text.",
  input: oneDoc,
  handle: (db, { name }) => docs.getDoc(db, rootOf(db), name),
  route: "GET /docs/:name",
  tool: { name: "tx_doc_show", group: "specs", readable: say.doc },
  positional: (name: string) => ({ name }),
});

export const linkDoc = mutation({
  name: "docs.link",
  description: "Link a spec to a task. The agents of that task and its descendants are told to read it.",
  destructive: false,
  input: () => ({ ...oneDoc(), taskId: input.taskId() }),
  async handle(db, { name, taskId }) {
    await docs.linkDoc(
      db,
      (await docs.getDoc(db, rootOf(db), name)).name,
      await resolveId(db, "task", taskId),
    );
    return withoutText(await docs.getDoc(db, rootOf(db), name));
  },
  route: "POST /docs/:name/link",
  tool: { name: "tx_doc_link", group: "specs", readable: say.doc },
  positional: (name: string, taskId: string) => ({ name, taskId }),
});

export const removeDoc = mutation({
  name: "docs.remove",
  description: "Stop tracking a spec. Its file stays.",
  destructive: true,
  input: oneDoc,
  async handle(db, { name }) {
    refuseRuns(db.caller, "remove a doc");
    const doc = await docs.getDoc(db, rootOf(db), name);
    await docs.removeDoc(db, doc.name);
    return withoutText(doc);
  },
  route: "DELETE /docs/:name",
  tool: { name: "tx_doc_rm", group: "specs", readable: ({ name }) => `No longer tracking ${name}` },
  positional: (name: string) => ({ name }),
});

export const drift = query({
  name: "docs.drift",
  description: "List the specs whose files have changed or gone since they were added.",
  input: () => ({ name: input.optional(input.filledText(4096), "only this doc") }),
  async handle(db, { name }) {
    const found = name ? [await docs.getDoc(db, rootOf(db), name)] : await docs.listDocs(db, rootOf(db));
    return found.filter((doc) => doc.drift).map(withoutText);
  },
  listKey: "docs",
  route: "GET /spec/drift",
  tool: { name: "tx_doc_drift", group: "specs", readable: say.each("drifted doc", say.doc) },
  positional: (name?: string) => ({ name }),
});

export const invariants = query({
  name: "invariants.list",
  description: "List the invariants that the specs state.",
  input: () => ({ doc: input.optional(input.filledText(4096), "only this doc's") }),
  async handle(db, { doc }) {
    const name = doc && (await docs.getDoc(db, rootOf(db), doc)).name;
    return (await listInvariants(db, rootOf(db))).filter((invariant) => !name || invariant.doc === name);
  },
  listKey: "invariants",
  route: "GET /invariants",
  tool: { name: "tx_invariant_list", group: "specs", readable: say.each("invariant", say.invariant) },
});

export const invariant = query({
  name: "invariants.show",
  description: "Show an invariant, and the tests that mention it.",
  input: () => ({ id: input.described(input.name(), "such as INV-AUTH-001") }),
  async handle(db, { id }) {
    const found = (await listInvariants(db, rootOf(db))).find((one) => one.id === id.toUpperCase());
    if (!found)
      throw new NotFoundError(`invariant ${id} not found`, "`tx invariant list` shows the invariants");
    return { ...found, tests: findMentions(rootOf(db)).get(found.id) ?? [] };
  },
  route: "GET /invariants/:id",
  tool: { name: "tx_invariant_show", group: "specs", readable: say.invariant },
  positional: (id: string) => ({ id }),
});

export const gaps = query({
  name: "spec.gaps",
  description: "List the invariants that no test mentions as [INV-…].",
  input: () => ({}),
  async handle(db) {
    const mentions = findMentions(rootOf(db));
    return (await listInvariants(db, rootOf(db))).filter(({ id }) => !mentions.has(id));
  },
  listKey: "invariants",
  route: "GET /spec/gaps",
  tool: { name: "tx_spec_gaps", group: "specs", readable: say.each("untested invariant", say.invariant) },
});

export const health = query({
  name: "spec.health",
  description: "Say whether decisions, specs and tests agree.",
  input: () => ({}),
  handle: (db) => specHealth(db, rootOf(db), findMentions(rootOf(db))),
  route: "GET /spec/health",
  tool: {
    name: "tx_spec_health",
    group: "specs",
    readable: ({ status, actionItems }) => [status, ...actionItems].join("\n- "),
  },
});

function rootOf(db: Db): string {
  return db.project?.root ?? process.cwd();
}

function withoutText({ content: _, ...doc }: docs.DocWithText): docs.Doc {
  return doc;
}

async function headOfRun({ workspace, caller }: Call): Promise<string | undefined> {
  const { runId } = caller;
  const run = runId ? await workspace.read(caller, (db) => findRunRow(db, runId)) : undefined;
  if (!run) return undefined;
  const { status, stdout } = spawnSync("git", ["rev-parse", "--verify", "HEAD"], {
    cwd: run.cwd ?? workspace.project.root,
    encoding: "utf8",
  });
  return status === 0 ? stdout.trim() : undefined;
}
