import { ForbiddenError } from "../core/errors.js";
import type { Operation } from "./operation.js";

/** What a run may do from a sandbox. None of it reads a file, or runs a program, that the caller names. */
const ADMITTED = new RegExp(
  `^(${[
    "tasks\\.(add|update|done|delete|score|show|list|ready|board|ask|checkpoint|handoff)",
    "tasks\\.(block|unblock|blockers|blocking|children|graph|path|tree|why)",
    "artifacts\\.(add|list|get|remove)",
    "labels\\.\\w+|messages\\.(send|inbox|pending|ack|ackAll)|wait|history|attention|claims\\.(list|renew)",
    "learnings\\.(add|edit|remove|helpful|get|list|recall|search)|context\\.forTask",
    "decisions\\.(add|list|pending|show)|(pins|gates)\\.(get|list)|guards\\.show|verify\\.show|reviews\\.(approve|reject)",
    "runs\\.(recordSpan|recordMetric|list|usage)|workers\\.status|queue\\.list|report",
  ].join("|")})$`,
);

/** Each would have something run, or be written, outside the sandbox. */
const REFUSED_INPUTS = ["verify", "retriever", "inject"];

export function admitFromSandbox({ name }: Operation, input: Record<string, unknown>): void {
  const refused = ADMITTED.test(name) ? REFUSED_INPUTS.find((key) => input[key]) : name;
  if (refused)
    throw new ForbiddenError(
      `a run may not use ${refused} from its sandbox`,
      "leave that to a person, and say in your summary that it is needed",
    );
}
