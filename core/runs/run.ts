import { NotFoundError } from "../errors.js";
import { updateRow } from "../store/rows.js";
import type { Columns, Db } from "../store/store.js";
import { iso } from "../time.js";
import type { Ledger, Usage } from "../usage.js";
import type { RunReason, RunStatus } from "./outcome.js";

export type Step = "prepare" | "execute" | "verify" | "land";

/** One attempt by one agent at one task. Relative paths start from the project's `.tx` folder. */
export interface Run {
  id: string;
  taskId: string | null;
  agent: string;
  status: RunStatus;
  reason: RunReason | null;
  errorMessage: string | null;
  /** What the agent said of its work when it reported. */
  summary: string | null;
  /** The commit that it moved the target branch to, if it did. */
  commit: string | null;
  attempt: number;
  /** Its agent judged another's work. */
  isReview: boolean;
  verdict: "approved" | "rejected" | null;
  workerId: string | null;
  host: string | null;
  pid: number | null;
  startedAt: string;
  endedAt: string | null;
  exitCode: number | null;
  /** The step that it is at, while it is running. */
  step: Step | null;
  /** The milliseconds that each step took. */
  steps: Partial<Record<Step, number>>;
  /** What the agent was last seen doing. */
  activity: string | null;
  lastActivityAt: string;
  lastHeartbeatAt: string | null;
  transcriptBytes: number;
  usage: Usage;
  conversationId: string | null;
  /** How its transcript is read: a driver's format, jsonl or text. */
  format: string | null;
  /** How tx launched it: headless, pty, tmux, or thread for a module. */
  mode: string | null;
  /** The socket of the tmux server that has a session named for it. */
  tmuxSocket: string | null;
  /** What its agent is asking on the screen, while it waits there for a person. */
  dialog: string | null;
  cwd: string | null;
  promptPath: string | null;
  transcriptPath: string | null;
  stderrPath: string | null;
  stdoutPath: string | null;
  metadata: Record<string, unknown>;
}

export interface RunRow {
  seq: number;
  id: string;
  task_id: string | null;
  agent: string;
  status: RunStatus;
  reason: RunReason | null;
  error_message: string | null;
  attempt: number;
  supervisor_id: string | null;
  worker_id: string | null;
  host: string | null;
  pid: number | null;
  pid_start: string | null;
  started_at: number;
  ended_at: number | null;
  exit_code: number | null;
  reported_at: number | null;
  changes_nothing: number;
  is_review: number;
  verdict: Run["verdict"];
  summary: string | null;
  result: string | null;
  landed_commit: string | null;
  stop_reason: RunReason | null;
  stop_message: string | null;
  step: Step | null;
  steps: string;
  activity: string | null;
  last_activity_at: number;
  heartbeat_at: number | null;
  transcript_bytes: number;
  stderr_bytes: number;
  stdout_bytes: number;
  input_tokens: number | null;
  output_tokens: number | null;
  cached_tokens: number | null;
  cost_usd: number | null;
  conversation_id: string | null;
  conversation_usage: string | null;
  format: string | null;
  mode: string | null;
  tmux_socket: string | null;
  dialog: string | null;
  cwd: string | null;
  prompt_path: string | null;
  transcript_path: string | null;
  stderr_path: string | null;
  stdout_path: string | null;
  metadata: string;
}

/** What is learnt about a run as it goes. None of it decides anything in the store. */
export interface RunFacts
  extends Partial<
    Pick<
      Run,
      | "pid"
      | "exitCode"
      | "summary"
      | "commit"
      | "step"
      | "steps"
      | "activity"
      | "transcriptBytes"
      | "usage"
      | "conversationId"
      | "format"
      | "mode"
      | "tmuxSocket"
      | "dialog"
      | "cwd"
      | "promptPath"
      | "transcriptPath"
      | "stderrPath"
      | "stdoutPath"
      | "metadata"
    >
  > {
  /** As JSON. */
  result?: string | null;
  pidStart?: string;
  stderrBytes?: number;
  stdoutBytes?: number;
  lastActivityAt?: number;
  heartbeatAt?: number;
  conversationUsage?: Ledger;
}

export async function findRunRow(db: Db, id: string): Promise<RunRow | undefined> {
  return db.get<RunRow>("SELECT * FROM runs WHERE id = :id", { id });
}

export async function getRunRow(db: Db, id: string): Promise<RunRow> {
  const row = await findRunRow(db, id);
  if (!row) throw new NotFoundError(`run ${id} not found`, "`tx trace list` shows the ids");
  return row;
}

export async function getRun(db: Db, id: string): Promise<Run> {
  return toRun(await getRunRow(db, id));
}

export async function recordFacts(db: Db, id: string, facts: RunFacts): Promise<void> {
  await updateRow(db, "runs", id, factColumns(facts));
}

export function factColumns(facts: RunFacts): Columns {
  return {
    pid: facts.pid,
    pid_start: facts.pidStart,
    exit_code: facts.exitCode,
    summary: facts.summary,
    result: facts.result,
    landed_commit: facts.commit,
    step: facts.step,
    steps: facts.steps && JSON.stringify(facts.steps),
    activity: facts.activity,
    last_activity_at: facts.lastActivityAt,
    heartbeat_at: facts.heartbeatAt,
    transcript_bytes: facts.transcriptBytes,
    stderr_bytes: facts.stderrBytes,
    stdout_bytes: facts.stdoutBytes,
    input_tokens: facts.usage?.inputTokens,
    output_tokens: facts.usage?.outputTokens,
    cached_tokens: facts.usage?.cachedTokens,
    cost_usd: facts.usage?.costUsd,
    conversation_id: facts.conversationId,
    conversation_usage: facts.conversationUsage && JSON.stringify(facts.conversationUsage),
    format: facts.format,
    mode: facts.mode,
    tmux_socket: facts.tmuxSocket,
    dialog: facts.dialog,
    cwd: facts.cwd,
    prompt_path: facts.promptPath,
    transcript_path: facts.transcriptPath,
    stderr_path: facts.stderrPath,
    stdout_path: facts.stdoutPath,
    metadata: facts.metadata && JSON.stringify(facts.metadata),
  };
}

export function usageOf(row: RunRow): Usage {
  return {
    inputTokens: row.input_tokens,
    outputTokens: row.output_tokens,
    cachedTokens: row.cached_tokens,
    costUsd: row.cost_usd,
  };
}

export function toRun(row: RunRow): Run {
  return {
    id: row.id,
    taskId: row.task_id,
    agent: row.agent,
    status: row.status,
    reason: row.reason,
    errorMessage: row.error_message,
    summary: row.summary,
    commit: row.landed_commit,
    attempt: row.attempt,
    isReview: row.is_review === 1,
    verdict: row.verdict,
    workerId: row.worker_id,
    host: row.host,
    pid: row.pid,
    startedAt: iso(row.started_at),
    endedAt: iso(row.ended_at),
    exitCode: row.exit_code,
    step: row.status === "running" ? row.step : null,
    steps: JSON.parse(row.steps),
    activity: row.activity,
    lastActivityAt: iso(row.last_activity_at),
    lastHeartbeatAt: iso(row.heartbeat_at),
    transcriptBytes: row.transcript_bytes,
    usage: usageOf(row),
    conversationId: row.conversation_id,
    format: row.format,
    mode: row.mode,
    tmuxSocket: row.status === "running" ? row.tmux_socket : null,
    dialog: row.status === "running" ? row.dialog : null,
    cwd: row.cwd,
    promptPath: row.prompt_path,
    transcriptPath: row.transcript_path,
    stderrPath: row.stderr_path,
    stdoutPath: row.stdout_path,
    metadata: JSON.parse(row.metadata),
  };
}
