import { callerOf } from "../core/caller.js";
import { NotFoundError } from "../core/errors.js";
import { suggest } from "../core/text/words.js";
import type { Workspace } from "../core/workspace.js";
import type { Perform } from "../runtime/supervisor/supervision.js";
import { admitFromSandbox } from "./confined.js";
import { invoke } from "./invoke.js";
import type { Operation } from "./operation.js";
import * as subjects from "./subjects.js";

/** Every operation, by name, for the doors that are told a name and not given the declaration. */
export const CATALOGUE: ReadonlyMap<string, Operation> = new Map(
  Object.values(subjects)
    .flatMap((subject) => Object.values<unknown>(subject))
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
