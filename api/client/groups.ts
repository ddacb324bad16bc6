import type { Group } from "./methods.js";

// The names under which types of TxClient's are exported. A new group works without one.

/** `tx.tasks`. Wherever an id is taken, a unique prefix will do. */
export interface TasksClient extends Group<"tasks"> {}
/** `tx.labels`. A label exists for as long as some task has it. */
export interface LabelsClient extends Group<"labels"> {}
/** `tx.artifacts`: files that are kept with a task, and out of git. */
export interface ArtifactsClient extends Group<"artifacts"> {}
/** `tx.claims`, for a loop of your own. Leases are in minutes, and 30 by default. */
export interface ClaimsClient extends Group<"claims"> {}
export interface RunsClient extends Group<"runs"> {}
/** `tx.workers`. Steering applies to every swarm of the project, and returns them. */
export interface WorkersClient extends Group<"workers"> {}
export interface VerifyClient extends Group<"verify"> {}
export interface QueueClient extends Group<"queue"> {}
/** `tx.reviews`, for work done under `land: "review"`. */
export interface ReviewsClient extends Group<"reviews"> {}
export interface WorktreesClient extends Group<"worktrees"> {}
/** `tx.sync`. Paths start from the project's root, and default to `.tx/tasks.jsonl`. */
export interface SyncClient extends Group<"sync"> {}
export interface PlansClient extends Group<"plans"> {}
export interface ProjectClient extends Group<"project"> {}
export interface LearningsClient extends Group<"learnings"> {}
export interface ContextClient extends Group<"context"> {}
/** `tx.memory`: notes from files and URLs. Paths start from the project's root. */
export interface MemoryClient extends Group<"memory"> {}
export interface PinsClient extends Group<"pins"> {}
/** `tx.gates`. A gate is the pin `gate.<name>`, and can be handled as that too. */
export interface GatesClient extends Group<"gates"> {}
export interface GuardsClient extends Group<"guards"> {}
export interface MessagesClient extends Group<"messages"> {}
export interface DecisionsClient extends Group<"decisions"> {}
/** `tx.docs`. Paths start from the project's root. */
export interface DocsClient extends Group<"docs"> {}
export interface InvariantsClient extends Group<"invariants"> {}
export interface SpecClient extends Group<"spec"> {}

export interface ProposeOptions {
  /** Which agent to ask, where the config's is not wanted. */
  agent?: string;
  exec?: string;
  model?: string;
  /** Import the plan at once. */
  yes?: boolean;
}
