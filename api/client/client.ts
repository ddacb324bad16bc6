import { callerOf } from "../../core/caller.js";
import { ValidationError } from "../../core/errors.js";
import type { LoggedEvent } from "../../core/events/events.js";
import type { AttentionItem } from "../../core/people/attention.js";
import { locateProject } from "../../core/project/locate.js";
import type { Report } from "../../core/report/report.js";
import { suggest } from "../../core/text/words.js";
import { Workspace } from "../../core/workspace.js";
import { wait } from "../operations/messages.js";
import { attention, history } from "../operations/people.js";
import { report, seen } from "../operations/report.js";
import type { WaitResult } from "../results.js";
import { type ArtifactsClient, artifactsClient } from "./artifacts.js";
import { type ClaimsClient, claimsClient } from "./claims.js";
import {
  type PlansClient,
  type ProjectClient,
  plansClient,
  projectClient,
  type SyncClient,
  syncClient,
} from "./files.js";
import {
  type QueueClient,
  queueClient,
  type ReviewsClient,
  reviewsClient,
  type VerifyClient,
  verifyClient,
  type WorktreesClient,
  worktreesClient,
} from "./landing.js";
import {
  type ContextClient,
  contextClient,
  type LearningsClient,
  learningsClient,
  type MemoryClient,
  memoryClient,
} from "./memory.js";
import { type MessagesClient, messagesClient, type WaitOptions } from "./messages.js";
import {
  type GatesClient,
  type GuardsClient,
  gatesClient,
  guardsClient,
  type PinsClient,
  pinsClient,
} from "./pins.js";
import { sendOverHttp } from "./remote.js";
import { type RunsClient, runsClient } from "./runs.js";
import { rememberSend, type Send, sendTo } from "./send.js";
import {
  type DecisionsClient,
  type DocsClient,
  decisionsClient,
  docsClient,
  type InvariantsClient,
  invariantsClient,
  type SpecClient,
  specClient,
} from "./specs.js";
import { type LabelsClient, labelsClient, type TasksClient, tasksClient } from "./tasks.js";
import { type TracingClient, tracingClient } from "./tracing.js";
import { type WorkersClient, workersClient } from "./workers.js";

export interface ClientOptions {
  /** A SQLite file or a `postgres://` URL. Default: `TX_DB`, else the nearest project's. The first write creates it. */
  dbPath?: string;
  /** Where to look for the project from. Default: the process's own directory. */
  cwd?: string;
  /** The address of a `tx serve`, in place of a database. */
  apiUrl?: string;
  /** Its token. Default: `TX_API_KEY`. */
  apiKey?: string;
  /** Who is calling. Default `agent`, which it always is inside a run. */
  actor?: "agent" | "human";
  /** @internal The way to a supervisor's own store, for a client that speaks for one of its runs. */
  send?: Send;
}

/** Everything that the CLI can do to a project's state, as methods. Errors are `TxError`s. */
export class TxClient {
  readonly tasks: TasksClient;
  readonly labels: LabelsClient;
  readonly artifacts: ArtifactsClient;
  readonly claims: ClaimsClient;
  readonly runs: RunsClient;
  readonly workers: WorkersClient;
  readonly verify: VerifyClient;
  readonly queue: QueueClient;
  readonly reviews: ReviewsClient;
  readonly worktrees: WorktreesClient;
  readonly sync: SyncClient;
  readonly plans: PlansClient;
  readonly project: ProjectClient;
  readonly learnings: LearningsClient;
  readonly context: ContextClient;
  readonly memory: MemoryClient;
  readonly pins: PinsClient;
  readonly gates: GatesClient;
  readonly guards: GuardsClient;
  readonly messages: MessagesClient;
  readonly decisions: DecisionsClient;
  readonly docs: DocsClient;
  readonly invariants: InvariantsClient;
  readonly spec: SpecClient;
  /** Resolves when all of the conditions hold, or any, or the time is up. */
  readonly wait: (options: WaitOptions) => Promise<WaitResult>;
  /** What has happened since a person last looked, or since a time, and where things stand. */
  readonly report: (options?: { since?: string }) => Promise<Report>;
  /** Has the next report start where one that a person has read ended. */
  readonly markSeen: (report: Pick<Report, "until">) => Promise<{ until: string }>;
  /** All that waits for a person. */
  readonly attention: () => Promise<AttentionItem[]>;
  /** Who changed what and when, oldest first: the last 50 changes, or all of one task's. */
  readonly history: (options?: { id?: string; limit?: number }) => Promise<LoggedEvent[]>;
  readonly tracing: TracingClient;
  readonly #owned: Workspace | undefined;

  constructor(options: ClientOptions = {}) {
    const { dbPath, cwd, apiUrl, apiKey = process.env.TX_API_KEY, actor, send: lent, ...unknown } = options;
    for (const key of Object.keys(unknown)) {
      throw new ValidationError(
        `unknown option "${key}"`,
        suggest(key, ["dbPath", "cwd", "apiUrl", "apiKey", "actor"]),
      );
    }

    if (dbPath && apiUrl) throw new ValidationError("both dbPath and apiUrl are given", "choose one");

    this.#owned = lent || apiUrl !== undefined ? undefined : new Workspace(locateProject(dbPath, cwd));
    const caller = callerOf({ human: actor === "human", runId: process.env.TX_RUN_ID });
    const send =
      lent ?? (this.#owned ? sendTo(this.#owned, caller) : sendOverHttp(apiUrl ?? "", apiKey, caller));
    rememberSend(this, send);

    this.tasks = tasksClient(send);
    this.labels = labelsClient(send);
    this.artifacts = artifactsClient(send);
    this.claims = claimsClient(send);
    this.runs = runsClient(send);
    this.workers = workersClient(send);
    this.verify = verifyClient(send);
    this.reviews = reviewsClient(send);
    this.queue = queueClient(send);
    this.worktrees = worktreesClient(send);
    this.sync = syncClient(send);
    this.plans = plansClient(send);
    this.project = projectClient(send);
    this.learnings = learningsClient(send);
    this.context = contextClient(send);
    this.memory = memoryClient(send);
    this.pins = pinsClient(send);
    this.gates = gatesClient(send);
    this.guards = guardsClient(send);
    this.messages = messagesClient(send);
    this.decisions = decisionsClient(send);
    this.docs = docsClient(send);
    this.invariants = invariantsClient(send);
    this.spec = specClient(send);
    this.wait = ({ signal, ...conditions }) =>
      send(wait, conditions, signal).catch(async (error: unknown) => {
        if (!signal?.aborted) throw error;
        // A request that is cut off brings no answer, so ask how things stand.
        return { ...(await send(wait, { ...conditions, timeoutSeconds: 0 })), timedOut: false };
      });
    this.report = (options = {}) => send(report, options);
    this.markSeen = ({ until }) => send(seen, { until });
    this.attention = () => send(attention, {});
    this.history = (options = {}) => send(history, options);
    this.tracing = tracingClient(send);
  }

  /** Finishes what is pending and closes the database. An open client does not keep a process alive. */
  async close(): Promise<void> {
    await this.#owned?.close();
  }
}
