import type { Operation } from "../../api/operation.js";
import type * as artifacts from "../../api/operations/artifacts.js";
import type * as claims from "../../api/operations/claims.js";
import type * as graph from "../../api/operations/graph.js";
import type * as landing from "../../api/operations/landing.js";
import type * as learnings from "../../api/operations/learnings.js";
import type * as memory from "../../api/operations/memory.js";
import type * as people from "../../api/operations/people.js";
import type * as pins from "../../api/operations/pins.js";
import type * as remedies from "../../api/operations/remedies.js";
import type * as report from "../../api/operations/report.js";
import type * as runs from "../../api/operations/runs.js";
import type * as specs from "../../api/operations/specs.js";
import type * as steering from "../../api/operations/steering.js";
import type * as tasks from "../../api/operations/tasks.js";
import type * as trace from "../../api/operations/trace.js";
import type * as trend from "../../api/operations/trend.js";
import type * as workers from "../../api/operations/workers.js";

/** The operations that the page uses. Their inputs and results are the catalogue's own types. */
interface Operations {
  report: typeof report.report;
  "report.seen": typeof report.seen;
  "tasks.add": typeof tasks.add;
  "tasks.board": typeof tasks.board;
  "tasks.show": typeof tasks.show;
  "tasks.update": typeof tasks.update;
  "tasks.done": typeof tasks.done;
  "tasks.reset": typeof tasks.reset;
  "tasks.delete": typeof tasks.remove;
  "tasks.diff": typeof remedies.diff;
  "tasks.retry": typeof remedies.retry;
  "tasks.cancel": typeof remedies.cancel;
  "tasks.revert": typeof remedies.revert;
  "tasks.graph": typeof graph.graph;
  "tasks.why": typeof graph.why;
  "tasks.unblock": typeof graph.unblock;
  "tasks.blockers": typeof graph.blockers;
  "tasks.blocking": typeof graph.blocking;
  "tasks.children": typeof graph.children;
  "labels.unassign": typeof graph.unassign;
  "artifacts.get": typeof artifacts.get;
  "claims.list": typeof claims.list;
  "claims.release": typeof claims.release;
  "tasks.answer": typeof people.answer;
  "gates.approve": typeof pins.approveGate;
  "queue.list": typeof landing.queue;
  "reviews.diff": typeof landing.reviewDiff;
  "reviews.approve": typeof landing.approve;
  "reviews.reject": typeof landing.reject;
  "decisions.approve": typeof specs.approve;
  "decisions.reject": typeof specs.reject;
  "runs.list": typeof runs.list;
  "runs.cancel": typeof runs.cancel;
  "runs.trend": typeof trend.trend;
  "runs.get": typeof trace.show;
  "runs.messages": typeof trace.page;
  "runs.peek": typeof steering.peek;
  "runs.say": typeof steering.say;
  "workers.status": typeof workers.status;
  "workers.list": typeof workers.list;
  "workers.pause": typeof workers.pause;
  "workers.resume": typeof workers.resume;
  "learnings.add": typeof learnings.add;
  "learnings.list": typeof learnings.list;
  "learnings.approve": typeof learnings.approve;
  "learnings.remove": typeof learnings.remove;
  "learnings.search": typeof memory.search;
}

export type Name = keyof Operations;
export type InputOf<Chosen extends Name> =
  Operations[Chosen] extends Operation<infer Input, unknown> ? Input : never;
export type OutputOf<Chosen extends Name> =
  Operations[Chosen] extends Operation<unknown, infer Output> ? Output : never;

export interface Failure {
  code: string;
  message: string;
  hint: string;
}

const TOKEN = "tx.token";

/** Kept for this tab alone. */
export function signIn(token: string): void {
  sessionStorage.setItem(TOKEN, token);
  location.reload();
}

export function headers(): Record<string, string> {
  const token = sessionStorage.getItem(TOKEN);
  return { "x-tx-actor": "human", ...(token && { authorization: `Bearer ${token}` }) };
}

/** Rejects with a `Failure`. */
export async function call<Chosen extends Name>(
  name: Chosen,
  input: InputOf<Chosen>,
): Promise<OutputOf<Chosen>> {
  const unreachable: Failure = {
    code: "unreachable",
    message: "the server does not answer",
    hint: "is `tx serve` still running?",
  };
  const request = {
    method: "POST",
    headers: { ...headers(), "content-type": "application/json" },
    body: JSON.stringify(input),
  };

  const response = await fetch(`/api/operations/${name}`, request).catch(() => Promise.reject(unreachable));
  const body = await response.json().catch(() => Promise.reject(unreachable));
  return response.ok ? body : Promise.reject(body?.error ?? unreachable);
}
