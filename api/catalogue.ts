import { callerOf } from "../core/caller.js";
import { NotFoundError } from "../core/errors.js";
import { suggest } from "../core/text/words.js";
import type { Workspace } from "../core/workspace.js";
import type { Perform } from "../runtime/supervisor/supervision.js";
import { admitFromSandbox } from "./confined.js";
import { invoke } from "./invoke.js";
import type { Operation } from "./operation.js";
import * as artifacts from "./operations/artifacts.js";
import * as claims from "./operations/claims.js";
import * as extract from "./operations/extract.js";
import * as graph from "./operations/graph.js";
import * as landing from "./operations/landing.js";
import * as learnings from "./operations/learnings.js";
import * as memory from "./operations/memory.js";
import * as messages from "./operations/messages.js";
import * as people from "./operations/people.js";
import * as pins from "./operations/pins.js";
import * as plans from "./operations/plans.js";
import * as project from "./operations/project.js";
import * as remedies from "./operations/remedies.js";
import * as report from "./operations/report.js";
import * as runs from "./operations/runs.js";
import * as specs from "./operations/specs.js";
import * as steering from "./operations/steering.js";
import * as sync from "./operations/sync.js";
import * as tasks from "./operations/tasks.js";
import * as trace from "./operations/trace.js";
import * as trend from "./operations/trend.js";
import * as upkeep from "./operations/upkeep.js";
import * as workers from "./operations/workers.js";

const MODULES = [
  artifacts,
  claims,
  extract,
  graph,
  landing,
  learnings,
  memory,
  messages,
  people,
  pins,
  plans,
  project,
  remedies,
  report,
  runs,
  specs,
  steering,
  sync,
  tasks,
  trace,
  trend,
  upkeep,
  workers,
];

/** Every operation, by name, for the doors that are told a name and not given the declaration. */
export const CATALOGUE: ReadonlyMap<string, Operation> = new Map(
  MODULES.flatMap((module) => Object.values<unknown>(module))
    .filter((exported): exported is Operation => typeof exported === "object")
    .map((operation) => [operation.name, operation]),
);

export function operationNamed(name: string): Operation {
  const operation = CATALOGUE.get(name);
  if (operation) return operation;
  throw new NotFoundError(`there is no operation ${name}`, suggest(name, [...CATALOGUE.keys()]));
}

/** The door of runs that have no database of their own: hooks in threads, and whatever is in a sandbox. */
export function runDoor(workspace: Workspace): Perform {
  return async (name, input, { runId, signal, isConfined }) => {
    const admit = isConfined ? admitFromSandbox : undefined;
    return invoke(operationNamed(name), input, {
      workspace,
      door: "sdk",
      caller: callerOf({ runId }),
      signal,
      admit,
    });
  };
}
