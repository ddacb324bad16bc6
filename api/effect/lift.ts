import { Context, Effect, Layer } from "effect";
import {
  type ConflictError,
  type ForbiddenError,
  type NotFoundError,
  type StoreError,
  type TxError,
  toTxError,
  type ValidationError,
} from "../../core/errors.js";

// Effect 3 and 4 are both served. Where they differ in a name, it is settled here.

type Tagged<Error, Tag> = Error & { readonly _tag: Tag };

/** tx's errors, each with its class's name as its tag, for `Effect.catchTag`. */
export type TaggedError =
  | Tagged<NotFoundError, "NotFoundError">
  | Tagged<ValidationError, "ValidationError">
  | Tagged<ConflictError, "ConflictError">
  | Tagged<ForbiddenError, "ForbiddenError">
  | Tagged<StoreError, "StoreError">
  | Tagged<TxError, "TxError">;

/** A group of `TxClient`'s methods, returning Effects in place of promises. */
export type Lifted<Group> = {
  readonly [Name in keyof Group]: Group[Name] extends (...args: infer Args) => Promise<infer Result>
    ? (...args: Args) => Effect.Effect<Result, TaggedError>
    : never;
};

/** What names a service: a Tag in Effect 3, and a Key in 4. */
export type ServiceKey<Shape> = Parameters<typeof Layer.succeed<Shape, Shape>>[0];

const context = Context as unknown as Record<string, ((key: string) => unknown) | undefined>;

export function serviceKey<Shape>(name: string): ServiceKey<Shape> {
  return (context.GenericTag ?? context.Service)?.(`tx-runtime/${name}`) as ServiceKey<Shape>;
}

/** A layer whose service is acquired in its scope. */
export const scopedLayer = (Reflect.get(Layer, "scoped") ?? Layer.effect) as typeof Layer.effect;

export function tagged(thrown: unknown): TaggedError {
  const error = toTxError(thrown);
  return Object.assign(error, { _tag: error.name }) as TaggedError;
}

export function attempt<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
): Effect.Effect<Result, TaggedError> {
  return Effect.tryPromise({ try: work, catch: tagged });
}

export function lift<Group extends object>(group: Group): Lifted<Group> {
  const methods = Object.entries(group).map(([name, method]) => [
    name,
    (...args: unknown[]) => attempt(() => method(...args)),
  ]);
  return Object.fromEntries(methods);
}
