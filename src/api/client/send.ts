import type { Operation } from "../operation.js";

/** Performs an operation, wherever the client's state lives. */
export type Send = <Input, Output>(operation: Operation<Input, Output>, input: Input) => Promise<Output>;
