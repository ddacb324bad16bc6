import type { Effect } from "effect";
import type { Task } from "../../core/tasks/task.js";
import type { TxClient } from "../client/client.js";
import type {
  ClaimsClient,
  ContextClient,
  DecisionsClient,
  GatesClient,
  LearningsClient,
  MessagesClient,
  PinsClient,
  RunsClient,
  SyncClient,
  TasksClient,
} from "../client/groups.js";
import { type Lifted, type ServiceKey, serviceKey, type TaggedError } from "./lift.js";

// Each service is a group of TxClient's methods. A name stands for both its type and its key.

/** The client that all the others go through, for what has no service of its own. */
export interface ClientService {
  readonly client: TxClient;
  /** Its database, unless it speaks to a server. */
  readonly dbPath?: string;
  readonly apiUrl?: string;
}
export const ClientService: ServiceKey<ClientService> = serviceKey("ClientService");

export interface TaskService extends Lifted<TasksClient> {
  readonly getWithDeps: Lifted<TasksClient>["get"];
}
export const TaskService: ServiceKey<TaskService> = serviceKey("TaskService");

export interface ReadyService {
  getReady(limit?: number): Effect.Effect<Task[], TaggedError>;
}
export const ReadyService: ServiceKey<ReadyService> = serviceKey("ReadyService");

export interface SyncService extends Lifted<SyncClient> {
  readonly exportToJsonl: Lifted<SyncClient>["export"];
  readonly importFromJsonl: Lifted<SyncClient>["import"];
}
export const SyncService: ServiceKey<SyncService> = serviceKey("SyncService");

export interface AutoSyncService {
  enable(): Effect.Effect<void, TaggedError>;
  disable(): Effect.Effect<void, TaggedError>;
  isEnabled(): Effect.Effect<boolean, TaggedError>;
}
export const AutoSyncService: ServiceKey<AutoSyncService> = serviceKey("AutoSyncService");

export type ClaimService = Lifted<ClaimsClient>;
export const ClaimService: ServiceKey<ClaimService> = serviceKey("ClaimService");

export type RunService = Lifted<RunsClient>;
export const RunService: ServiceKey<RunService> = serviceKey("RunService");

export type PinService = Lifted<PinsClient>;
export const PinService: ServiceKey<PinService> = serviceKey("PinService");

export type GateService = Lifted<GatesClient>;
export const GateService: ServiceKey<GateService> = serviceKey("GateService");

export type MessageService = Lifted<MessagesClient>;
export const MessageService: ServiceKey<MessageService> = serviceKey("MessageService");

export type DecisionService = Lifted<DecisionsClient>;
export const DecisionService: ServiceKey<DecisionService> = serviceKey("DecisionService");

export type LearningService = Lifted<LearningsClient>;
export const LearningService: ServiceKey<LearningService> = serviceKey("LearningService");

export type ContextService = Lifted<ContextClient>;
export const ContextService: ServiceKey<ContextService> = serviceKey("ContextService");
