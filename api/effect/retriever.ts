import { Effect, type Layer } from "effect";
import type { Retrieved, Retriever } from "../../runtime/memory/plugins.js";
import { type ServiceKey, serviceKey } from "./lift.js";

/** A search of your own. A module for `--retriever` may export a layer of this. */
export interface RetrieverService {
  search(query: string, options?: { limit?: number }): Effect.Effect<readonly Retrieved[], unknown>;
  isAvailable(): Effect.Effect<boolean, unknown>;
}
export const RetrieverService: ServiceKey<RetrieverService> = serviceKey("RetrieverService");

/** Such a layer as a plain function. */
export function retrieverOf(layer: Layer.Layer<RetrieverService, unknown>): Retriever {
  return (query, options) => {
    const searching = Effect.gen(function* () {
      const retriever = yield* RetrieverService;
      if (!(yield* retriever.isAvailable()))
        return yield* Effect.fail(new Error("it says that it is not available"));
      return [...(yield* retriever.search(query, options))];
    });
    return Effect.runPromise(Effect.provide(searching, layer));
  };
}
