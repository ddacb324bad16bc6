import * as z from "zod/mini";
import type { Caller } from "../core/caller.js";
import type { Db } from "../core/store/store.js";
import type { Workspace } from "../core/workspace.js";
import type { SwarmEvent } from "../runtime/supervisor/events.js";
import type { Spelling } from "./spelling.js";

/** Where a call is made, and by whom. */
export interface Call {
  workspace: Workspace;
  caller: Caller;
  /** How the call arrived. */
  door: "cli" | "mcp" | "sdk" | "api";
  /** Set for a call from the network. It sees the checked input, and throws to refuse it. */
  admit?(operation: Operation, input: Record<string, unknown>): void | Promise<void>;
  /** Set inside a sandbox, where there is no database: the socket on which the run's supervisor performs calls. */
  socket?: string;
  /** Aborted when the caller has stopped waiting. */
  signal?: AbortSignal;
  /** Told what happens during an operation that takes a while. */
  onEvent?(event: SwarmEvent): void;
  /** Told how far an operation of many like steps has come. */
  onProgress?(done: number, total: number): void;
}

/** One thing that tx can do. Every door calls the same declaration. */
export interface Operation<Input = unknown, Output = unknown> extends Spelling<never> {
  name: string;
  description: string;
  /** Built on first use, so that a command pays only for its own schema. */
  schema(): z.ZodMiniType<unknown, Input> & { shape: z.core.$ZodShape };
  writes: boolean;
  /** Some input makes it overwrite or remove something, if only a status. False promises that it only adds. */
  destructive?: boolean;
  /** Left out of a run's timeline, being part of the tracing itself. */
  untraced?: boolean;
  /** It can make something wait for a person, which the notify command must then be told. */
  notifies?: boolean;
  handle(input: never, call: Call): Promise<Output>;
}

/** An operation whose type also says how `TxClient` calls it. */
export interface Declared<Input, Output, Method extends string, Positional> extends Operation<Input, Output> {
  /** Never set. */
  signature?: { method: Method; positional: Positional };
}

type Shape = z.core.$ZodShape;
type Schema<Of extends Shape> = z.ZodMiniObject<Of, z.core.$strict>;
type Makes<Of extends Shape> = (...args: never) => Partial<z.input<Schema<Of>>>;

/** The doors' part goes after `handle`, from which TypeScript learns the result's type. */
interface Declaration<Of extends Shape, Context, Output, Name, Method, Positional>
  extends Pick<Operation, "description" | "untraced" | "notifies">,
    Omit<Spelling<NoInfer<Output>>, "method" | "positional"> {
  name: Name;
  input(): Of;
  handle(context: Context, input: z.output<Schema<Of>>): Promise<Output>;
  method?: Method;
  positional?: Positional;
}

/** What an operation that writes has to say of itself. */
type Writing = Required<Pick<Operation, "destructive">>;

/** Declares an operation whose handler is given a `Context`. */
type Declare<Context, More = unknown> = <
  Of extends Shape,
  Output,
  Name extends string,
  Method extends string = Name,
  Positional extends Makes<Of> = () => Record<never, never>,
>(
  declaration: Declaration<Of, Context, Output, Name, Method, Positional> & More,
) => Declared<z.input<Schema<Of>>, Output, Method, Positional>;

/** An operation that needs more than one transaction, or more than the store. */
export const procedure: Declare<Call, { writes: false } | ({ writes: true } & Writing)> = (declaration) => {
  let schema: Schema<ReturnType<typeof declaration.input>> | undefined;
  return {
    ...declaration,
    schema: () => (schema ??= z.strictObject(declaration.input())),
    handle: (input, call) => declaration.handle(call, input),
  };
};

/** An operation that is one read. */
export const query: Declare<Db> = (declaration) =>
  procedure({
    ...declaration,
    writes: false,
    handle: ({ workspace, caller }, input) => workspace.read(caller, (db) => declaration.handle(db, input)),
  });

/** An operation that is one atomic write. */
export const mutation: Declare<Db, Writing> = (declaration) =>
  procedure({
    ...declaration,
    writes: true,
    handle: ({ workspace, caller }, input) => workspace.write(caller, (db) => declaration.handle(db, input)),
  });

/** Makes the way to tell a caller of something that went wrong on the side. */
export function warningsOf({ onEvent }: Call): (message: string) => void {
  return (message) => onEvent?.({ type: "notice", level: "warning", message, at: new Date().toISOString() });
}
