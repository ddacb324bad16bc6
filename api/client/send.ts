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

const sends = new WeakMap<object, Send>();

/** @internal Lets the other entry points go through a client, without that being part of its type. */
export function rememberSend(client: object, send: Send): void {
  sends.set(client, send);
}

/** @internal */
export function sendOf(client: object): Send {
  return sends.get(client) as Send;
}
