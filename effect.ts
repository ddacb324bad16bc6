export {
  AppLive,
  AppMinimalLive,
  createTx,
  HttpClientLive,
  makeMinimalLayer,
  SqliteClientLive,
  type Tx,
  type TxServices,
} from "./api/effect/layers.js";
export type { TaggedError } from "./api/effect/lift.js";
export { RetrieverService, retrieverOf } from "./api/effect/retriever.js";
export * from "./api/effect/services.js";
export { TracingService, TracingServiceNoop } from "./api/effect/tracing.js";
export { runWorker } from "./api/effect/worker.js";
export {
  ConflictError,
  ForbiddenError,
  NotFoundError,
  StoreError,
  TxError,
  ValidationError,
} from "./core/errors.js";
