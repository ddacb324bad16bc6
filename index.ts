export type { SearchOptions, WaitOptions } from "./api/client/adapted.js";
export { type ClientOptions, TxClient } from "./api/client/client.js";
export type {
  ArtifactsClient,
  ClaimsClient,
  ContextClient,
  DecisionsClient,
  DocsClient,
  GatesClient,
  GuardsClient,
  InvariantsClient,
  LabelsClient,
  LearningsClient,
  MemoryClient,
  MessagesClient,
  PinsClient,
  PlansClient,
  ProjectClient,
  ProposeOptions,
  QueueClient,
  ReviewsClient,
  RunsClient,
  SpecClient,
  SyncClient,
  TasksClient,
  VerifyClient,
  WorkersClient,
  WorktreesClient,
} from "./api/client/groups.js";
export type { TracingClient } from "./api/client/tracing.js";
export type { ChangedTask } from "./api/operations/change.js";
export type { ClaimedTask } from "./api/operations/claims.js";
export type { LinkResult } from "./api/operations/graph.js";
export type { ReviewDetail, Verification } from "./api/operations/landing.js";
export type { DriftedLearning, LearningDetail, NewLearning } from "./api/operations/learnings.js";
export type { Embedded } from "./api/operations/memory.js";
export type { WaitResult } from "./api/operations/messages.js";
export type { PlanResult } from "./api/operations/plans.js";
export type { Reverted } from "./api/operations/remedies.js";
export type { RunRecord } from "./api/operations/runs.js";
export type { Peek } from "./api/operations/steering.js";
export type { DoneResult, TaskDetail } from "./api/operations/tasks.js";
export type { SwarmStatus } from "./api/operations/workers.js";
export { runWorker, type WorkerContext, type WorkerOptions, type WorkerResult } from "./api/run-worker.js";
export type { Artifact } from "./core/artifacts/artifact.js";
export type { ChangeState } from "./core/changes/change.js";
export type { Change } from "./core/changes/list.js";
export type { Review } from "./core/changes/review.js";
export type { Claim } from "./core/claims/claim.js";
export {
  ConflictError,
  type ErrorCode,
  ForbiddenError,
  NotFoundError,
  StoreError,
  TxError,
  ValidationError,
} from "./core/errors.js";
export type { LoggedEvent } from "./core/events/events.js";
export type { Graph } from "./core/graph/picture.js";
export type { Learning, ScoredLearning } from "./core/memory/learning.js";
export type { Lookalike } from "./core/memory/lookalikes.js";
export type { IndexedNote, NotesReport } from "./core/memory/notes.js";
export type { Message } from "./core/messages/messages.js";
export type { AttentionItem } from "./core/people/attention.js";
export type { Checkpoint } from "./core/people/checkpoints.js";
export type { Question } from "./core/people/questions.js";
export type { Gate } from "./core/pins/gates.js";
export type { Pin } from "./core/pins/pins.js";
export type { FoundPlan } from "./core/plans/find.js";
export type { ImportReport } from "./core/plans/import.js";
export type { PlanFormat } from "./core/plans/plan.js";
export type { Report } from "./core/report/report.js";
export type { TracedError } from "./core/runs/errors.js";
export type { RunFilter, RunPage, StalledRun } from "./core/runs/list.js";
export type { RunReason, RunStatus } from "./core/runs/outcome.js";
export type { Run } from "./core/runs/run.js";
export type { UsageReport } from "./core/runs/spending.js";
export type { Decision } from "./core/specs/decisions.js";
export type { Doc } from "./core/specs/docs.js";
export type { SpecHealth } from "./core/specs/health.js";
export type { Invariant } from "./core/specs/invariants.js";
export type { Supervisor } from "./core/swarms/supervisors.js";
export type { Worker } from "./core/swarms/workers.js";
export type { Compacted, Exported, Imported, SyncStatus } from "./core/sync/sync.js";
export type { BoardColumn } from "./core/tasks/board.js";
export type { TaskFields } from "./core/tasks/create.js";
export type { Guard } from "./core/tasks/guards.js";
export type { TaskFilter } from "./core/tasks/list.js";
export type { Task, TaskStatus, TaskTree } from "./core/tasks/task.js";
export type { Explanation, Reason } from "./core/tasks/why.js";
export type { Usage } from "./core/usage.js";
export type { Consolidated } from "./runtime/consult/consolidate.js";
export type { DiffExtraction, Extraction } from "./runtime/consult/extract.js";
export type { Watched, WatchedPart } from "./runtime/consult/watch.js";
export type { Repairs } from "./runtime/coordinator/reconcile.js";
export type { Said } from "./runtime/coordinator/say.js";
export type { CaptureIO, ExecuteResult, IOCapture } from "./runtime/execute/hook-types.js";
export type { CheckReport, CheckResult } from "./runtime/folders/check-now.js";
export type { Cleaned, WorktreeInfo } from "./runtime/folders/worktrees.js";
export type { Diff } from "./runtime/landing/diff.js";
export type { Checkup } from "./runtime/maintenance/doctor.js";
export type { TaskContext } from "./runtime/memory/context.js";
export type { Reranker, Retrieved, Retriever } from "./runtime/memory/plugins.js";
export type { SwarmEvent } from "./runtime/supervisor/events.js";
export type { RunDetail } from "./runtime/trace/detail.js";
export type { TranscriptMessage } from "./runtime/trace/messages.js";
export type { MessagePage } from "./runtime/trace/pages.js";
