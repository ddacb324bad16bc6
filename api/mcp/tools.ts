import { ValidationError } from "../../core/errors.js";
import { toMarkdown } from "../../core/report/markdown.js";
import { suggest } from "../../core/text/words.js";
import * as claims from "../operations/claims.js";
import * as graph from "../operations/graph.js";
import * as landing from "../operations/landing.js";
import * as learnings from "../operations/learnings.js";
import * as memory from "../operations/memory.js";
import * as messages from "../operations/messages.js";
import * as people from "../operations/people.js";
import * as pins from "../operations/pins.js";
import * as plans from "../operations/plans.js";
import * as remedies from "../operations/remedies.js";
import * as report from "../operations/report.js";
import * as runs from "../operations/runs.js";
import * as specs from "../operations/specs.js";
import * as steering from "../operations/steering.js";
import * as sync from "../operations/sync.js";
import * as tasks from "../operations/tasks.js";
import * as upkeep from "../operations/upkeep.js";
import * as workers from "../operations/workers.js";
import { ARTIFACT_TOOLS } from "./artifacts.js";
import * as say from "./readable.js";
import { type Tool, tool } from "./tool.js";

const under = (listKey: string): Partial<Tool> => ({ listKey });
const TASKS = under("tasks");
const LEARNINGS = under("learnings");

/** Clients give up on a call after a minute or so, so a wait ends before that unless told otherwise. */
const WAIT = tool("tx_wait", messages.wait, say.waited, { defaults: { timeoutSeconds: 50 } });

/** Every tool, in the groups that `--tools` names. */
const GROUPS: Record<string, readonly Tool[]> = {
  tasks: [
    tool("tx_ready", tasks.ready, say.tasks("ready task"), TASKS),
    tool("tx_add", tasks.add, say.task("Created")),
    tool("tx_list", tasks.list, say.tasks("task"), TASKS),
    tool("tx_show", tasks.show, say.detail),
    tool("tx_update", tasks.update, say.task("Updated")),
    tool("tx_done", tasks.done, say.done),
    tool("tx_delete", tasks.remove, say.task("Deleted")),
    tool("tx_block", graph.block, say.link),
    tool("tx_unblock", graph.unblock, say.link),
    tool("tx_children", graph.children, say.tasks("child task"), TASKS),
    tool("tx_tree", graph.tree, say.tree, TASKS),
    tool("tx_why", graph.why, say.why),
  ],
  claims: [
    tool("tx_claim", claims.claim, say.claim),
    tool("tx_claim_release", claims.release, say.claim),
    tool("tx_claim_renew", claims.renew, say.claim),
  ],
  people: [
    tool("tx_report", report.report, (found) => toMarkdown(found)),
    tool(
      "tx_attention",
      people.attention,
      say.each("item", ({ kind, id, message, command }) => `${kind} ${id}: ${message} (${command})`),
      under("items"),
    ),
    tool("tx_answer", people.answer, ({ taskId }) => `Answered; ${taskId} is runnable again`),
    WAIT,
  ],
  memory: [
    tool("tx_context", memory.context, say.context, { only: ["taskId"] }),
    tool("tx_learning_search", memory.search, say.found, { only: ["query", "limit"] }),
    tool("tx_learning_add", learnings.add, say.learning),
    tool("tx_recall", learnings.recall, say.each("learning", say.learning), LEARNINGS),
  ],
  learnings: [
    tool("tx_learning_list", learnings.list, say.each("learning", say.learning), LEARNINGS),
    tool("tx_learning_show", learnings.show, say.learning),
    tool("tx_learning_edit", learnings.edit, say.learning),
    tool("tx_learning_rm", learnings.remove, ({ id }) => `Removed ${id}`),
    tool("tx_learning_helpful", learnings.helpful, say.learning),
    tool("tx_learning_approve", learnings.approve, say.learning),
    tool("tx_learning_drift", learnings.drift, say.each("stale learning", say.learning), LEARNINGS),
    tool("tx_memory_add", memory.addNotes, (report) => say.fields(report)),
    tool(
      "tx_memory_list",
      memory.notes,
      say.each("note", ({ path }) => path),
      under("notes"),
    ),
    tool("tx_memory_rm", memory.removeNotes, say.fields),
    tool("tx_dedupe", memory.dedupe, say.lookalikes),
  ],
  graph: [
    tool("tx_reset", tasks.reset, say.task("Reset")),
    tool("tx_score", tasks.score, say.task("Score of")),
    tool("tx_blockers", graph.blockers, say.tasks("blocker"), TASKS),
    tool("tx_blocking", graph.blocking, say.tasks("waiting task"), TASKS),
    tool("tx_path", graph.path, say.tasks("step"), TASKS),
    tool("tx_group_context_set", tasks.setGroupContext, say.task("Set the group context of")),
    tool("tx_group_context_clear", tasks.clearGroupContext, say.task("Cleared the group context of")),
    tool("tx_label_assign", graph.assign, say.task("Labelled")),
    tool("tx_label_unassign", graph.unassign, say.task("Unlabelled")),
    tool(
      "tx_history",
      people.history,
      say.each(
        "change",
        (event) => `${event.timestamp} ${event.actor} ${event.eventType} ${event.taskId ?? ""}`,
      ),
      under("events"),
    ),
    tool("tx_restore", people.restore, say.task("Restored")),
  ],
  work: [
    tool("tx_claim_next", claims.next, say.claimed),
    tool(
      "tx_ask",
      people.ask,
      ({ taskId }) => `Asked. ${taskId} is parked until a person answers; end your turn now.`,
    ),
    tool("tx_checkpoint", people.checkpoint, ({ taskId }) => `Noted on ${taskId}`),
    tool("tx_handoff", people.handoff, ({ id }) => `Handed off ${id}; end your turn now.`),
  ],
  artifacts: ARTIFACT_TOOLS,
  messages: [
    tool("tx_send", messages.send, ({ id, channel }) => `Sent message ${id} on ${channel}`),
    tool("tx_inbox", messages.inbox, say.each("message", say.message), under("messages")),
    tool("tx_ack", messages.ack, ({ id }) => `Acknowledged message ${id}`),
    tool(
      "tx_ack_all",
      messages.ackAll,
      ({ channel, ackedCount }) => `Acknowledged ${ackedCount} on ${channel}`,
    ),
    tool("tx_outbox_pending", messages.pending, ({ channel, count }) => `${count} pending on ${channel}`),
  ],
  pins: [
    tool("tx_pin_set", pins.set, ({ id }) => `Set the pin ${id}`),
    tool("tx_pin_get", pins.get, ({ content }) => content),
    tool(
      "tx_pin_list",
      pins.list,
      say.each("pin", ({ id, content }) => `${id}: ${content}`),
      under("pins"),
    ),
    tool("tx_pin_rm", pins.remove, ({ id }) => `Removed the pin ${id}`),
    tool("tx_pin_sync", pins.sync, ({ files }) =>
      files.map(({ path, changed }) => `${path}: ${changed ? "written" : "unchanged"}`).join("\n"),
    ),
  ],
  gates: [
    tool("tx_gate_create", pins.createGate, say.gate),
    tool("tx_gate_approve", pins.approveGate, say.gate),
    tool("tx_gate_revoke", pins.revokeGate, say.gate),
    tool("tx_gate_check", pins.getGate, say.gate),
    tool("tx_gate_list", pins.listGates, say.each("gate", say.gate), under("gates")),
    tool("tx_gate_rm", pins.removeGate, ({ name }) => `Removed the gate ${name}`),
    tool("tx_guard_set", pins.guardSet, say.fields),
    tool("tx_guard_show", pins.guardShow, say.fields),
    tool("tx_guard_clear", pins.guardClear, say.fields),
  ],
  decisions: [
    tool("tx_decision_add", specs.add, say.decision),
    tool("tx_decision_list", specs.list, say.each("decision", say.decision), under("decisions")),
    tool(
      "tx_decision_pending",
      specs.pending,
      say.each("pending decision", say.decision),
      under("decisions"),
    ),
    tool("tx_decision_show", specs.show, say.decision),
    tool("tx_decision_approve", specs.approve, say.decision),
    tool("tx_decision_reject", specs.reject, say.decision),
    tool("tx_decision_edit", specs.edit, say.decision),
    tool("tx_decision_sync", specs.sync, say.decision),
  ],
  specs: [
    tool("tx_doc_add", specs.addDoc, say.doc),
    tool("tx_doc_list", specs.listDocs, say.each("doc", say.doc), under("docs")),
    tool("tx_doc_show", specs.showDoc, say.doc),
    tool("tx_doc_link", specs.linkDoc, say.doc),
    tool("tx_doc_rm", specs.removeDoc, ({ name }) => `No longer tracking ${name}`),
    tool("tx_doc_drift", specs.drift, say.each("drifted doc", say.doc), under("docs")),
    tool("tx_invariant_list", specs.invariants, say.each("invariant", say.invariant), under("invariants")),
    tool("tx_invariant_show", specs.invariant, say.invariant),
    tool("tx_spec_gaps", specs.gaps, say.each("untested invariant", say.invariant), under("invariants")),
    tool("tx_spec_health", specs.health, ({ status, actionItems }) => [status, ...actionItems].join("\n- ")),
  ],
  sync: [
    tool(
      "tx_sync_export",
      sync.exportState,
      ({ opCount, path }) => `Exported ${opCount} operations to ${path}`,
    ),
    tool("tx_sync_import", sync.importState, say.imported),
    tool("tx_sync_status", sync.status, ({ invalid: _, ...status }) => say.fields(status)),
    tool("tx_sync_auto", sync.auto, say.fields),
    tool("tx_sync_compact", sync.compact, say.fields),
    tool("tx_import", plans.importTasks, say.imported),
    tool(
      "tx_compact",
      upkeep.compact,
      ({ archived, dryRun }) => `${dryRun ? "Would archive" : "Archived"} ${archived.length}`,
    ),
  ],
  reviews: [
    tool("tx_diff", remedies.diff, ({ stat }) => stat),
    tool("tx_retry", remedies.retry, say.tasks("retried task"), TASKS),
    tool("tx_cancel", remedies.cancel, say.tasks("cancelled task"), TASKS),
    tool(
      "tx_revert",
      remedies.revert,
      ({ task, revert }) => `${revert.id} [${revert.status}] reverts ${task.id}`,
    ),
    tool(
      "tx_queue",
      landing.queue,
      say.each("change", ({ taskId, title, state }) => `${taskId} [${state}] ${title}`),
      under("changes"),
    ),
    tool(
      "tx_review_list",
      landing.reviews,
      say.each("review", ({ task, summary }) => `${task.id} ${task.title}: ${summary ?? ""}`),
      under("reviews"),
    ),
    tool("tx_review_diff", landing.reviewDiff, ({ summary, stat }) => `${summary ?? ""}\n${stat}`),
    tool("tx_review_approve", landing.approve, say.task("Approved")),
    tool("tx_review_reject", landing.reject, say.task("Sent back")),
  ],
  runs: [
    tool("tx_status", workers.status, ({ tasks: counts }) => say.fields(counts)),
    tool("tx_run_list", runs.list, (page) => say.each("run", say.run)(page.runs)),
    tool("tx_run_cancel", runs.cancel, say.run),
    tool(
      "tx_run_peek",
      steering.peek,
      ({ screen, messages: said }) =>
        screen ?? said.map(({ type, content }) => `[${type}] ${content.slice(0, 400)}`).join("\n"),
    ),
    tool("tx_run_say", steering.say, ({ runId, delivery }) => `It was ${delivery} for ${runId}`),
    tool("tx_run_heartbeat", runs.heartbeat, ({ id }) => `Recorded a heartbeat for ${id}`),
    tool("tx_run_stalled", runs.stalled, say.each("stalled run", say.run), under("runs")),
    tool("tx_run_reap", runs.reap, say.each("stalled run", say.run), under("runs")),
  ],
};

/** The groups and single tools that `default` stands for. Some clients cannot call a tool that is not listed. */
const DEFAULT = ["tasks", "claims", "people", "memory", "tx_run_stalled", "tx_run_reap"];
const ALL = Object.values(GROUPS).flat();

/** How a run's tools differ from the usual. It cannot set a verify command, which would run outside its sandbox. */
const IN_A_RUN: Record<string, Partial<Tool>> = {
  tx_done: {
    ownTask: "id",
    description: "Report that your task is finished. Call it once, when all the work is complete.",
  },
  tx_show: { ownTask: "id", description: "Show a task; your own by default." },
  tx_add: {
    description: "Create a task for work that you found and that is not yours to do now.",
    only: ["title", "description", "score", "parentId", "labels", "blockedBy"],
  },
  tx_ask: { ownTask: "id" },
  tx_checkpoint: { ownTask: "id" },
  tx_handoff: { ownTask: "id" },
  tx_artifact_add: { ownTask: "taskId" },
  tx_artifact_get: {},
  tx_decision_add: { only: ["content", "question"] },
  tx_learning_add: { only: ["content", "files", "symbol", "category"] },
  tx_learning_search: {},
  tx_recall: {},
  tx_send: {},
  tx_inbox: {},
  tx_wait: {},
};

/** The same for a run that judges another's work, whose server is given the group `reviews`. */
const IN_A_REVIEW: Record<string, Partial<Tool>> = {
  tx_review_approve: {
    ownTask: "id",
    only: ["id"],
    description: "Approve the change that you are reviewing.",
  },
  tx_review_reject: {
    ownTask: "id",
    description: "Send the change that you are reviewing back to its author.",
  },
  tx_show: { ownTask: "id" },
  tx_learning_search: {},
  tx_recall: {},
};

export interface Toolset {
  listed: readonly Tool[];
  callable: readonly Tool[];
}

/**
 * Every listed tool costs a model context, so few are listed unless groups are named. The rest can still be
 * called by a program that knows them. Named groups, and a run's own tools, are all that can be called.
 */
export function chooseTools(isRun: boolean, groups?: readonly string[]): Toolset {
  const names = [...Object.keys(GROUPS), "default", "all"];
  const unknown = groups?.find((group) => !names.includes(group));
  if (unknown !== undefined)
    throw new ValidationError(`there is no group of tools "${unknown}"`, suggest(unknown, names));

  if (isRun) {
    const listed = Object.entries(groups?.join() === "reviews" ? IN_A_REVIEW : IN_A_RUN).flatMap(
      ([name, changes]) =>
        ALL.filter((found) => found.name === name).map((found) => ({ ...found, ...changes })),
    );
    return { listed, callable: listed };
  }

  const wanted = (groups ?? ["default"]).flatMap((group) => (group === "default" ? DEFAULT : group));
  const listed = Object.entries(GROUPS).flatMap(([group, tools]) =>
    tools.filter(({ name }) => ["all", group, name].some((one) => wanted.includes(one))),
  );
  return { listed, callable: groups ? listed : ALL };
}
