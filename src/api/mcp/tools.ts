import type { Operation } from "../operation.js";
import * as claims from "../operations/claims.js";
import * as graph from "../operations/graph.js";
import * as runs from "../operations/runs.js";
import * as tasks from "../operations/tasks.js";
import * as say from "./readable.js";

/** An operation as MCP spells it. */
export interface Tool {
  name: string;
  operation: Operation;
  /** The readable block of the reply. */
  readable(output: never): string;
  /** The JSON block is an object, so a list goes under this key. */
  listKey?: string;
  description?: string;
  /** The only inputs that it takes, where that is not all of them. */
  only?: readonly string[];
  /** The input that is the run's own task when it is left out. */
  ownTask?: string;
}

function tool<Output>(
  name: string,
  operation: Operation<unknown, Output>,
  readable: (output: Output) => string,
  more: Partial<Tool> = {},
): Tool {
  return { name, operation, readable, ...more };
}

const TASKS = { listKey: "tasks" };
const RUNS = { listKey: "runs" };

/** For a person's own session. */
export const TOOLS: readonly Tool[] = [
  tool("tx_ready", tasks.ready, say.tasks("ready task"), TASKS),
  tool("tx_add", tasks.add, say.task("Created")),
  tool("tx_list", tasks.list, say.tasks("task"), TASKS),
  tool("tx_show", tasks.show, say.detail),
  tool("tx_update", tasks.update, say.task("Updated")),
  tool("tx_done", tasks.done, say.done),
  tool("tx_delete", tasks.remove, say.task("Deleted")),
  tool("tx_reset", tasks.reset, say.task("Reset")),
  tool("tx_score", tasks.score, say.task("Score of")),
  tool("tx_block", graph.block, say.link),
  tool("tx_unblock", graph.unblock, say.link),
  tool("tx_children", graph.children, say.tasks("child task"), TASKS),
  tool("tx_blockers", graph.blockers, say.tasks("blocker"), TASKS),
  tool("tx_blocking", graph.blocking, say.tasks("waiting task"), TASKS),
  tool("tx_path", graph.path, say.tasks("step"), TASKS),
  tool("tx_tree", graph.tree, say.tree, TASKS),
  tool("tx_why", graph.why, say.why),
  tool("tx_group_context_set", tasks.setGroupContext, say.task("Set the group context of")),
  tool("tx_group_context_clear", tasks.clearGroupContext, say.task("Cleared the group context of")),
  tool("tx_claim", claims.claim, say.claim),
  tool("tx_claim_next", claims.next, say.claimed),
  tool("tx_claim_release", claims.release, say.claim),
  tool("tx_claim_renew", claims.renew, say.claim),
  tool("tx_run_heartbeat", runs.heartbeat, (run) => `Recorded a heartbeat for ${run.id}`),
  tool("tx_run_stalled", runs.stalled, say.stalled, RUNS),
  tool("tx_run_reap", runs.reap, say.stalled, RUNS),
];

/** For an agent inside a run. It cannot set a verify command, which would run outside its sandbox. */
export const RUN_TOOLS: readonly Tool[] = [
  tool("tx_done", tasks.done, say.done, {
    description: "Report that your task is finished. Call it once, when all the work is complete.",
    ownTask: "id",
  }),
  tool("tx_show", tasks.show, say.detail, {
    description: "Show a task; your own by default.",
    ownTask: "id",
  }),
  tool("tx_list", tasks.list, say.tasks("task"), TASKS),
  tool("tx_add", tasks.add, say.task("Created"), {
    description: "Create a task for work that you found and that is not yours to do now.",
    only: ["title", "description", "score", "parentId", "labels", "blockedBy"],
  }),
  tool("tx_block", graph.block, say.link, { ownTask: "taskId" }),
];
