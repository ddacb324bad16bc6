import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Caller, refuseRuns } from "../../core/caller.js";
import { TxError } from "../../core/errors.js";
import { newId } from "../../core/ids.js";
import { storedPath } from "../../core/project/locate.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import { recordEndedRun } from "../../core/runs/external.js";
import type { Outcome } from "../../core/runs/outcome.js";
import { txCommand } from "../../core/text/commands.js";
import { EMPTY_LEDGER, type Usage } from "../../core/usage.js";
import type { Workspace } from "../../core/workspace.js";
import { readEnd } from "../../transcripts/files.js";
import { Follower } from "../../transcripts/follower.js";
import { readTranscript } from "../../transcripts/read.js";
import { databaseEnvironment } from "../../workers/database-access.js";
import { invocationOf } from "../../workers/drivers/invocation.js";
import { inheritedEnvironment } from "../../workers/environment.js";
import { type Child, Children } from "../../workers/processes/children.js";
import { Profiles } from "../execute/profiles.js";
import { overdue } from "../run/deadlines.js";
import { judge } from "../run/judge.js";
import { loadConfig } from "../settings/config.js";
import type { Settings } from "../settings/options.js";
import { resolveSettings } from "../settings/resolve.js";
import { AwakeClock } from "../supervisor/awake-clock.js";

const TICK_MS = 100;
const MAX_ANSWER_BYTES = 4 * 1024 * 1024;

export interface Consultation {
  prompt: string;
  /** The task that it is about, for the record. */
  taskId?: string;
  /** Overrides of the config. */
  settings: Pick<Partial<Settings>, "agent" | "exec" | "model">;
  /** Stops the agent. */
  signal?: AbortSignal;
  /** Told what it used, whether or not it answered. */
  onUsage?(usage: Usage): void;
}

/** Whether a prompt in an agent's own history was one of these. */
export function isConsultation(prompt: string): boolean {
  return /^\(A question from tx, run-[0-9a-f]{12}\)$/m.test(prompt);
}

/**
 * Asks the configured agent one question, under its own login and with leave only to read, and returns its
 * answer. It holds no claim, but has an agent's deadlines and clean-up, and is recorded as a run.
 */
export async function consult(
  workspace: Workspace,
  caller: Caller,
  { prompt: question, taskId, settings: given, signal, onUsage }: Consultation,
): Promise<{ answer: string; runId: string }> {
  refuseRuns(caller, "launch another agent");
  const { project } = workspace;
  const config = loadConfig(project);
  const settings = resolveSettings(
    config.worker,
    Object.fromEntries(Object.entries(given).filter(([, value]) => value)),
  );
  const profile = new Profiles(config.agents, { ...settings, fallback: [] }, project.root, false).usual;

  const runId = newId("run");
  const file = (extension: string): string => join(ensureStateDir(project, "runs"), `${runId}.${extension}`);
  const [promptFile, stdout, stderr] = [
    file("prompt.md"),
    file(profile.format.adapter ? "jsonl" : "stdout"),
    file("stderr"),
  ];
  const prompt = `${question}\n(A question from tx, ${runId})\n`;
  writeFileSync(promptFile, prompt);
  appendFileSync(stdout, "");

  const startedAt = Date.now();
  const env = {
    ...inheritedEnvironment(),
    ...profile.env,
    ...databaseEnvironment(project),
    TX_RUN_ID: runId,
    TX_PROMPT_FILE: promptFile,
  };
  const [cwd, model] = [project.root, settings.model ?? profile.model];
  const follower = new Follower(stdout, profile.format, 0);
  const children = new Children(newId("sup"), { graceMs: settings.graceMs });
  const child = await children.launch(runId, {
    ...invocationOf(profile, { runId, cwd, env, prompt, promptFile, extraArgs: [], model }),
    cwd,
    stdout,
    stderr,
  });

  const ending = await watch(child, follower, settings, signal);
  await child.end();
  await children.close();
  await follower.finish();

  const { digest } = follower;
  const exit = await child.exited;
  const stoppedBecause = typeof ending === "object" ? ending : undefined;
  const lastOutput = readEnd(stderr, { bytes: 2000 }).content;
  const outcome = judge({
    stoppedBecause,
    launchError: exit.launchError,
    result: digest.result,
    exit: ending === "exited" ? exit : undefined,
    lastOutput,
    reportedDone: true,
  });

  const paths = {
    promptPath: storedPath(project, promptFile),
    transcriptPath: storedPath(project, stdout),
    stderrPath: storedPath(project, stderr),
  };
  const facts = {
    ...paths,
    format: profile.format.name,
    exitCode: exit.code,
    usage: digest.share(EMPTY_LEDGER).usage,
    transcriptBytes: follower.size,
  };
  onUsage?.(facts.usage);
  await workspace.write(caller, (db) =>
    recordEndedRun(db, { id: runId, agent: profile.name, taskId, startedAt }, outcome, facts),
  );
  if (outcome.reason !== "succeeded") {
    throw new TxError(
      "agent_unavailable",
      `${profile.name} gave no answer: ${outcome.message.split("\n", 1)[0]}`,
      `\`${txCommand("trace show", [runId], "--full")}\` says more`,
    );
  }

  if (!profile.format.adapter) return { answer: readEnd(stdout, { bytes: MAX_ANSWER_BYTES }).content, runId };
  let answer = "";
  for (const events of readTranscript(stdout, profile.format)) {
    for (const event of events)
      if (
        (event.kind === "result" || (event.kind === "text" && event.role === "assistant")) &&
        event.text.length > 0
      )
        answer = event.text;
  }
  return { answer, runId };
}

function watch(
  child: Child,
  follower: Follower,
  settings: Settings,
  signal?: AbortSignal,
): Promise<"exited" | "lingered" | Outcome> {
  const clock = new AwakeClock(TICK_MS);
  let lastProgress = 0;

  return new Promise((resolve) => {
    const finish = (ending: "exited" | "lingered" | Outcome): void => {
      clearInterval(timer);
      resolve(ending);
    };
    const timer = setInterval(() => {
      const ageMs = clock.now();
      if (follower.poll()) lastProgress = ageMs;
      const silentMs = ageMs - lastProgress;

      const cause = overdue(
        { ageMs, silentMs, outputBytes: follower.size, digest: follower.digest, format: follower.format },
        settings,
      );
      if (follower.digest.result && silentMs > settings.graceMs) finish("lingered");
      else if (signal?.aborted) finish({ reason: "cancelled", message: "it was stopped" });
      else if (cause) finish(cause);
    }, TICK_MS);
    void child.exited.then(() => finish("exited"));
  });
}
