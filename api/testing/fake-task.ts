import { newId } from "../../core/ids.js";
import type { Task } from "../../core/tasks/task.js";

/** A task as a new one reads, that is in no database. It is for code that only looks at a task. */
export function fakeTask(fields: Partial<Task> = {}): Task {
  const now = new Date().toISOString();
  return {
    id: newId("tx"),
    title: "A task",
    description: "",
    status: "backlog",
    statusReason: null,
    score: 0,
    parentId: null,
    createdAt: now,
    updatedAt: now,
    completedAt: null,
    blockedBy: [],
    blocks: [],
    children: [],
    isReady: true,
    groupContext: null,
    effectiveGroupContext: null,
    effectiveGroupContextSourceTaskId: null,
    labels: [],
    metadata: {},
    claimedBy: null,
    attempts: 0,
    retryAt: null,
    notBefore: null,
    heldUntil: null,
    due: null,
    agent: null,
    verify: null,
    summary: null,
    resultSchema: null,
    result: null,
    ...fields,
  };
}
