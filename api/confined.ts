import { ForbiddenError } from "../core/errors.js";
import type { Operation } from "./operation.js";

/** Each would have something run, or be written, outside the sandbox. */
const REFUSED_INPUTS = ["verify", "retriever", "inject"];

export function admitFromSandbox({ name, fromSandbox }: Operation, input: Record<string, unknown>): void {
  const refused = fromSandbox ? REFUSED_INPUTS.find((key) => input[key]) : name;
  if (refused)
    throw new ForbiddenError(
      `a run may not use ${refused} from its sandbox`,
      "leave that to a person, and say in your summary that it is needed",
    );
}
