import { Effect, Layer, ManagedRuntime } from "effect";
import { type ClientOptions, TxClient } from "../client/client.js";
import { attempt, lift, type ServiceKey, scopedLayer, type TaggedError, tagged } from "./lift.js";
import { RetrieverService } from "./retriever.js";
import * as services from "./services.js";
import { TracingService, tracingService } from "./tracing.js";

export type TxServices =
  | services.ClientService
  | services.TaskService
  | services.ReadyService
  | services.ClaimService
  | services.RunService
  | services.SyncService
  | services.AutoSyncService
  | services.PinService
  | services.GateService
  | services.MessageService
  | services.DecisionService
  | services.LearningService
  | services.ContextService
  | RetrieverService
  | TracingService;

/** A database, closed with the layer's scope. Default: `TX_DB`, else that of the nearest project. */
export function SqliteClientLive(dbPath?: string): Layer.Layer<services.ClientService, TaggedError> {
  return clientLayer({ dbPath });
}

/** A `tx serve`, in place of a database. */
export function HttpClientLive(
  apiUrl: string,
  apiKey?: string,
): Layer.Layer<services.ClientService, TaggedError> {
  return clientLayer({ apiUrl, apiKey });
}

/** Every service, given a client. */
export const makeMinimalLayer: Layer.Layer<TxServices, never, services.ClientService> = Layer.mergeAll(
  Layer.effect(services.ClientService, services.ClientService),
  from(services.TaskService, ({ tasks }) => lift({ ...tasks, getWithDeps: tasks.get })),
  from(services.ReadyService, ({ tasks }) => lift({ getReady: (limit?: number) => tasks.ready({ limit }) })),
  from(services.ClaimService, ({ claims }) => lift(claims)),
  from(services.RunService, ({ runs }) => lift(runs)),
  from(services.SyncService, ({ sync }) =>
    lift({ ...sync, exportToJsonl: sync.export, importFromJsonl: sync.import }),
  ),
  from(services.AutoSyncService, ({ sync }) =>
    lift({
      enable: async () => void (await sync.auto(true)),
      disable: async () => void (await sync.auto(false)),
      isEnabled: async () => (await sync.auto()).autoSyncEnabled,
    }),
  ),
  from(services.PinService, ({ pins }) => lift(pins)),
  from(services.GateService, ({ gates }) => lift(gates)),
  from(services.MessageService, ({ messages }) => lift(messages)),
  from(services.DecisionService, ({ decisions }) => lift(decisions)),
  from(services.LearningService, ({ learnings }) => lift(learnings)),
  from(services.ContextService, ({ context }) => lift(context)),
  from(RetrieverService, ({ learnings }) => ({
    search: (query, options) => attempt(() => learnings.search(query, options)),
    isAvailable: () => Effect.succeed(true),
  })),
  from(TracingService, tracingService),
);

/** Every service, on the nearest project. */
export const AppLive: Layer.Layer<TxServices, TaggedError> = Layer.provide(
  makeMinimalLayer,
  SqliteClientLive(),
);

/** The same: no service needs a key or a model to start. */
export const AppMinimalLive: Layer.Layer<TxServices, TaggedError> = AppLive;

export interface Tx {
  run<Result, Failure>(program: Effect.Effect<Result, Failure, TxServices>): Promise<Result>;
  close(): Promise<void>;
}

/** Runs programs against one project, from code that is not itself an Effect. */
export function createTx(options: ClientOptions = {}): Tx {
  const runtime = ManagedRuntime.make(Layer.provide(makeMinimalLayer, clientLayer(options)));
  return { run: (program) => runtime.runPromise(program), close: () => runtime.dispose() };
}

function clientLayer(options: ClientOptions): Layer.Layer<services.ClientService, TaggedError> {
  const open = Effect.try({
    try: () => ({ client: new TxClient(options), dbPath: options.dbPath, apiUrl: options.apiUrl }),
    catch: tagged,
  });
  return scopedLayer(
    services.ClientService,
    Effect.acquireRelease(open, ({ client }) => Effect.promise(() => client.close())),
  );
}

function from<Shape>(
  key: ServiceKey<Shape>,
  make: (client: TxClient) => NoInfer<Shape>,
): Layer.Layer<Shape, never, services.ClientService> {
  return Layer.effect(
    key,
    Effect.map(services.ClientService, ({ client }) => make(client)),
  );
}
