import type { Fields } from "../../core/text/json.js";
import { operationNamed } from "../catalogue.js";
import type { Operation } from "../operation.js";

/** An operation as REST spells it. A path's parameters have the names of its inputs. */
export interface Route {
  method: string;
  path: string;
  operation: Operation;
  /** 201 for one that creates something. */
  status: 200 | 201;
  /** The key that the result goes under, where it is a list or the route has always had it so. */
  key?: string;
  /** The result is an artifact, and is sent as the file that it is. */
  isFile?: boolean;
  /** What is said beside that. */
  more?(output: never, input: Fields): Fields;
}

type Spelling = Partial<Pick<Route, "status" | "key" | "more" | "isFile">>;

const CREATED: Spelling = { status: 201 };
const under = (key: string): Spelling => ({ key });
const TASKS = under("tasks");

// Where two could match, the fixed path comes before the one with a parameter.
const TABLE: Array<[route: string, operation: string, spelling?: Spelling]> = [
  ["GET /tasks", "tasks.list", TASKS],
  ["POST /tasks", "tasks.add", CREATED],
  ["GET /tasks/ready", "tasks.ready", TASKS],
  ["GET /tasks/board", "tasks.board", under("columns")],
  ["GET /tasks/tree", "tasks.tree", TASKS],
  ["GET /tasks/graph", "tasks.graph"],
  ["GET /tasks/dedupe", "tasks.dedupe"],
  ["POST /tasks/compact", "tasks.compact"],
  ["POST /tasks/retry", "tasks.retry", TASKS],
  ["POST /tasks/cancel", "tasks.cancel", TASKS],
  ["GET /tasks/:id", "tasks.show"],
  ["PATCH /tasks/:id", "tasks.update"],
  ["DELETE /tasks/:id", "tasks.delete"],
  ["POST /tasks/:id/done", "tasks.done"],
  ["POST /tasks/:id/reset", "tasks.reset"],
  ["GET /tasks/:id/diff", "tasks.diff"],
  ["POST /tasks/:id/revert", "tasks.revert"],
  ["POST /tasks/:id/restore", "tasks.restore"],
  ["PUT /tasks/:id/score", "tasks.score"],
  ["GET /tasks/:id/why", "tasks.why"],
  ["GET /tasks/:id/tree", "tasks.tree"],
  ["GET /tasks/:id/graph", "tasks.graph"],
  ["GET /tasks/:id/path", "tasks.path", TASKS],
  ["GET /tasks/:id/children", "tasks.children", TASKS],
  ["GET /tasks/:id/blockers", "tasks.blockers", TASKS],
  ["GET /tasks/:id/blocking", "tasks.blocking", TASKS],
  ["GET /tasks/:id/history", "history", under("events")],
  ["POST /tasks/:taskId/block", "tasks.block"],
  ["DELETE /tasks/:taskId/block/:blockerId", "tasks.unblock"],
  ["PUT /tasks/:taskId/group-context", "tasks.setGroupContext"],
  ["DELETE /tasks/:taskId/group-context", "tasks.clearGroupContext"],
  ["PUT /tasks/:taskId/labels/:name", "labels.assign"],
  ["DELETE /tasks/:taskId/labels/:name", "labels.unassign"],
  ["POST /tasks/:id/ask", "tasks.ask"],
  ["POST /tasks/:id/answer", "tasks.answer"],
  ["POST /tasks/:id/checkpoint", "tasks.checkpoint"],
  ["POST /tasks/:id/handoff", "tasks.handoff"],
  ["POST /tasks/:id/decompose", "plans.decompose"],
  ["GET /tasks/:id/verify", "verify.show"],
  ["PUT /tasks/:id/verify", "verify.set"],
  ["DELETE /tasks/:id/verify", "verify.clear"],
  ["POST /tasks/:id/verify/run", "verify.run"],
  ["GET /labels", "labels.list", under("labels")],

  ["GET /tasks/:taskId/artifacts", "artifacts.list", under("artifacts")],
  ["POST /tasks/:taskId/artifacts", "artifacts.add", CREATED],
  ["GET /artifacts/:id", "artifacts.get"],
  ["GET /artifacts/:id/content", "artifacts.get", { isFile: true }],
  ["DELETE /artifacts/:id", "artifacts.remove"],

  ["POST /tasks/:taskId/claim", "claims.claim"],
  ["DELETE /tasks/:taskId/claim", "claims.release"],
  ["POST /tasks/:taskId/claim/renew", "claims.renew"],
  ["GET /claims", "claims.list", under("claims")],
  ["POST /claims/next", "claims.next"],

  ["GET /runs", "runs.list"],
  ["POST /runs", "runs.create", CREATED],
  ["GET /runs/errors", "runs.errors", under("errors")],
  ["GET /runs/usage", "runs.usage"],
  ["GET /runs/trend", "runs.trend"],
  ["GET /runs/stalled", "runs.stalled", under("runs")],
  ["POST /runs/stalled/reap", "runs.reap", under("runs")],
  ["POST /runs/gc", "runs.gc"],
  ["GET /runs/:id", "runs.get"],
  ["PATCH /runs/:id", "runs.update"],
  ["GET /runs/:id/timeline", "runs.timeline"],
  ["GET /runs/:id/transcript", "runs.transcript", under("messages")],
  ["GET /runs/:id/messages", "runs.messages"],
  ["GET /runs/:id/stderr", "runs.stderr"],
  ["GET /runs/:id/peek", "runs.peek"],
  ["POST /runs/:id/say", "runs.say"],
  ["POST /runs/:id/cancel", "runs.cancel"],
  ["POST /runs/:runId/heartbeat", "runs.heartbeat"],
  ["POST /runs/:runId/metrics", "runs.recordMetric"],
  ["POST /runs/:runId/spans", "runs.recordSpan"],
  ["POST /runs/:runId/extract", "learnings.extract"],

  ["GET /status", "workers.status"],
  ["GET /attention", "attention", under("items")],
  ["GET /history", "history", under("events")],
  ["POST /wait", "wait"],
  ["GET /workers", "workers.list", under("workers")],
  ["POST /workers/stop", "workers.stop", under("swarms")],
  ["POST /workers/pause", "workers.pause", under("swarms")],
  ["POST /workers/resume", "workers.resume", under("swarms")],
  ["POST /workers/scale", "workers.scale", under("swarms")],
  ["GET /coordinator", "coordinator.status"],
  ["POST /coordinator/stop", "coordinator.stop", under("coordinators")],
  ["POST /coordinator/reconcile", "coordinator.reconcile"],

  ["GET /report", "report"],
  ["POST /report/seen", "report.seen"],
  ["GET /queue", "queue.list", under("changes")],
  ["GET /reviews", "reviews.list", under("reviews")],
  ["GET /reviews/:id", "reviews.diff"],
  ["POST /reviews/:id/approve", "reviews.approve"],
  ["POST /reviews/:id/reject", "reviews.reject"],
  ["GET /worktrees", "worktrees.list", under("worktrees")],
  ["GET /worktrees/:id", "worktrees.path"],
  ["POST /worktrees/clean", "worktrees.clean"],

  ["GET /pins", "pins.list", under("pins")],
  ["POST /pins-sync", "pins.sync"],
  ["GET /pins/:id", "pins.get"],
  ["POST /pins/:id", "pins.set"],
  ["DELETE /pins/:id", "pins.remove"],
  ["GET /gates", "gates.list", under("gates")],
  ["POST /gates", "gates.create", CREATED],
  ["GET /gates/:name", "gates.get"],
  ["DELETE /gates/:name", "gates.remove"],
  ["POST /gates/:name/approve", "gates.approve"],
  ["POST /gates/:name/revoke", "gates.revoke"],
  ["GET /guards", "guards.show"],
  ["PATCH /guards", "guards.set"],
  ["DELETE /guards", "guards.clear"],

  ["POST /messages", "messages.send", CREATED],
  ["POST /messages/gc", "messages.gc"],
  [
    "GET /messages/inbox/:channel",
    "messages.inbox",
    { key: "messages", more: (found: unknown[], { channel }) => ({ channel, count: found.length }) },
  ],
  ["GET /messages/inbox/:channel/count", "messages.pending"],
  ["POST /messages/inbox/:channel/ack", "messages.ackAll"],
  ["POST /messages/:id/ack", "messages.ack", under("message")],

  ["GET /decisions", "decisions.list", under("decisions")],
  ["POST /decisions", "decisions.add", CREATED],
  ["GET /decisions/pending", "decisions.pending", under("decisions")],
  ["POST /decisions/extract", "decisions.extract"],
  ["GET /decisions/:id", "decisions.show"],
  ["POST /decisions/:id/approve", "decisions.approve"],
  ["POST /decisions/:id/reject", "decisions.reject"],
  ["POST /decisions/:id/edit", "decisions.edit"],
  ["POST /decisions/:id/sync", "decisions.sync"],
  ["GET /docs", "docs.list", under("docs")],
  ["POST /docs", "docs.add", CREATED],
  ["GET /docs/:name", "docs.show"],
  ["DELETE /docs/:name", "docs.remove"],
  ["POST /docs/:name/link", "docs.link"],
  ["GET /invariants", "invariants.list", under("invariants")],
  ["GET /invariants/:id", "invariants.show"],
  ["GET /spec/drift", "docs.drift", under("docs")],
  ["GET /spec/gaps", "spec.gaps", under("invariants")],
  ["GET /spec/health", "spec.health"],

  ["GET /context/:taskId", "context.forTask"],
  ["GET /learnings", "learnings.list", under("learnings")],
  ["POST /learnings", "learnings.add", CREATED],
  ["GET /learnings/search", "learnings.search"],
  ["GET /learnings/recall", "learnings.recall", under("learnings")],
  ["GET /learnings/drift", "learnings.drift", under("learnings")],
  ["POST /learnings/watch", "learnings.watch"],
  ["POST /learnings/consolidate", "learnings.consolidate"],
  ["POST /learnings/embed", "learnings.embed"],
  ["GET /learnings/:id", "learnings.get"],
  ["PATCH /learnings/:id", "learnings.edit"],
  ["DELETE /learnings/:id", "learnings.remove"],
  ["POST /learnings/:id/helpful", "learnings.helpful"],
  ["POST /learnings/:id/approve", "learnings.approve"],
  ["GET /memory", "memory.list", under("notes")],
  ["POST /memory", "memory.add"],
  ["DELETE /memory", "memory.remove"],

  ["GET /sync/status", "sync.status"],
  ["POST /sync/export", "sync.export"],
  ["POST /sync/import", "sync.import"],
  ["POST /sync/compact", "sync.compact"],
  ["POST /sync/auto", "sync.auto"],
  ["GET /plans", "plans.find", under("plans")],
  ["POST /plans", "plans.propose"],
  ["POST /plans/scan", "plans.scan"],
  ["POST /plans/reprioritize", "plans.reprioritize"],
  ["POST /plans/import", "plans.import"],
  ["POST /project/init", "project.init"],
  ["POST /project/doctor", "project.doctor"],
  ["POST /project/backup", "project.backup"],
  ["POST /project/copy", "project.copy"],
];

export const ROUTES: readonly Route[] = TABLE.map(([route, name, spelling]) => {
  const [method = "", path] = route.split(" ");
  return { method, path: `/api${path}`, operation: operationNamed(name), status: 200, ...spelling };
});
