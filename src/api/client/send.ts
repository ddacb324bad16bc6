import type { Caller } from "../../core/caller.js";
import type { Workspace } from "../../core/workspace.js";
import { invoke } from "../invoke.js";
import type { Operation } from "../operation.js";

/** Performs an operation, wherever the client's state lives. */
export type Send = <Input, Output>(
  operation: Operation<Input, Output>,
  input: Input,
  signal?: AbortSignal,
) => Promise<Output>;

/** @internal */
export function sendTo(workspace: Workspace, caller: Caller): Send {
  return (operation, input, signal) => invoke(operation, input, { door: "sdk", workspace, caller, signal });
}
