import { messageOf } from "../../core/errors.js";
import { getRunRow } from "../../core/runs/run.js";
import { noteNearLimit } from "../../core/swarms/near-limits.js";
import { tellingLines } from "../../core/text/causes.js";
import { addUsage, EMPTY_LEDGER, UNKNOWN_USAGE, type Usage } from "../../core/usage.js";
import type { Digest } from "../../transcripts/digest.js";
import { readExcerpt, sizeOf } from "../../transcripts/files.js";
import { Follower } from "../../transcripts/follower.js";
import { DATABASE_VARIABLES } from "../../workers/database-access.js";
import type { SharedSettings, Turn } from "../../workers/drivers/driver.js";
import { invocationOf } from "../../workers/drivers/invocation.js";
import { mustReport, type Profile } from "../../workers/drivers/profile.js";
import type { Environment } from "../../workers/environment.js";
import { keepOutOfWork } from "../../workers/folders/extras.js";
import { installedFile } from "../../workers/installation.js";
import { ownerVariable } from "../../workers/processes/family.js";
import type { Place } from "../folders/environment.js";
import { enclosureOf, withAgent } from "../run/enclose.js";
import { type Evidence, judge } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import { environmentOf, supervise } from "../run/supervise.js";
import { MEMORY_VARIABLES } from "../settings/memory.js";
import type { Conversation } from "./conversation.js";
import { modeOf } from "./profiles.js";
import { TerminalTurn } from "./terminal.js";
import { watchAgent } from "./watch.js";

/** What all the turns of a run have in common. */
export interface Launch {
  profile: Profile;
  place: Place;
  /** Whether its program is installed just now. */
  isInstalled(): boolean;
  extraArgs: readonly string[];
  model?: string;
  transcript: string;
  stderr: string;
}

export interface TurnInput {
  prompt: string;
  promptFile: string;
  conversation?: Conversation;
}

export interface TurnReport {
  evidence: Evidence;
  /** How to go on from here, for an agent that can. */
  conversation?: Conversation;
  /** It was asked to continue a conversation, and gave up without reaching its model. */
  couldNotResume: boolean;
  hasSummary: boolean;
  lastWords: string;
}

/** Launches the agent once, watches it to its end, and gathers the evidence. */
export async function takeTurn(run: LiveRun, launch: Launch, input: TurnInput): Promise<TurnReport> {
  const { profile, place, transcript, stderr } = launch;
  const starts = { transcript: sizeOf(transcript), stderr: sizeOf(stderr) };
  const env = environmentOf(run, place, profile.env);
  const budgetUsd = allowanceLeft(run, launch);
  const mode = modeOf(profile, run.supervision.settings);
  const shared = await shareSettings(run, launch, env);
  const around = enclosureOf(run, place);
  const turn: Turn = {
    isConfined: around !== undefined,
    runId: run.id,
    cwd: place.cwd,
    folder: place.folder?.path,
    env,
    prompt: input.prompt,
    promptFile: input.promptFile,
    extraArgs: launch.extraArgs,
    model: launch.model,
    hooksFile: mode === "headless" ? undefined : run.record.file("hooks"),
    inherited: shared?.inherited,
    server: serverOf(run, around !== undefined),
    resume: input.conversation?.id,
    budgetUsd,
  };
  const invocation = invocationOf(profile, turn);
  const enclosure = around && withAgent(around, profile, turn);
  // In a sandbox, its history is not where the user's is.
  const historyEnv = { ...env, ...enclosure?.env };
  const terminal = openTerminal(run, launch, { ...turn, env: historyEnv });

  const follower = new Follower(transcript, profile.format, starts.transcript);
  const { digest } = follower;
  const usedBefore = run.record.facts.usage ?? UNKNOWN_USAGE;
  const reportNearLimit = nearLimitReporter(run, digest);
  let delegated: Usage | undefined;
  const recordProgress = (withHistory = false): Conversation | undefined => {
    const id = digest.conversationId ?? input.conversation?.id;
    if (id && withHistory) delegated = profile.format.history?.(id, historyEnv).delegated?.();
    const { usage, ledger } = digest.share(input.conversation?.ledger ?? EMPTY_LEDGER, delegated);
    void reportNearLimit();
    if (digest.wasAnswered) run.record.answered();
    run.record.note({
      transcriptBytes: follower.size,
      activity: digest.activity,
      conversationId: id,
      conversationUsage: id ? ledger : undefined,
      usage: addUsage(usedBefore, priced(usage, profile)),
    });
    return id && profile.driver ? { id, ledger } : undefined;
  };

  const command = {
    ...invocation,
    cwd: place.cwd,
    enclosure,
    mode,
    stdout: terminal?.rawFile ?? transcript,
    stderr,
  };
  const watch = watchAgent(run, {
    follower,
    profile,
    stderr,
    env: historyEnv,
    terminal,
    onNews: recordProgress,
  });
  // An agent that still asks what a person has answered in another terminal is launched again.
  let mustRelaunch = false;
  const onTick = (): boolean => {
    if (terminal && !digest.wasAnswered && shared?.pollAnswers() && terminal.dialog) mustRelaunch = true;
    return mustRelaunch || watch();
  };
  const exit = await supervise(run, command, onTick, terminal)
    .finally(() => terminal?.finish())
    .finally(() => follower.finish());
  if (mustRelaunch && !run.stop.cause) return takeTurn(run, launch, input);
  const conversation = recordProgress(true);
  await reportNearLimit();
  run.record.note({ exitCode: exit.code, stderrBytes: sizeOf(stderr) });

  const row = await run.stop.unlessCutOff(run.supervision.read((db) => getRunRow(db, run.id)));
  run.stop.heed(row);
  const lastOf = (path: string, from: number): string =>
    exit.code === 0 ? "" : readExcerpt(path, { bytes: 2000, lines: 20, from });
  const outputs = [
    lastOf(terminal && profile.driver ? run.record.file("screen") : stderr, terminal ? 0 : starts.stderr),
    mustReport(profile) ? "" : lastOf(transcript, starts.transcript),
  ];
  // A shell tells of a missing program by its exit code.
  const isMissing =
    exit.launchError?.includes("ETXTBSY") ||
    ((exit.launchError || exit.code === 127) && !launch.isInstalled());
  const launchError = exit.launchError ?? (isMissing ? "its program is missing" : undefined);
  const evidence: Evidence = {
    stoppedBecause: run.stop.cause,
    launchError: launchError && `${profile.command} could not be started (${launchError})`,
    isMissing: Boolean(isMissing),
    result: digest.result ?? profile.format.startFailureIn?.(outputs[0] ?? ""),
    exit: exit.wasEnded && !exit.overran ? undefined : exit,
    lastOutput: outputs.find((output) => tellingLines(output, 1).length > 0) ?? outputs.find(Boolean),
    reportedDone: row.reported_at !== null || !mustReport(profile),
    isModel: mustReport(profile),
    denials: [...digest.denials],
    hadAllowance: budgetUsd !== undefined,
  };

  const gaveUp = ["exit", "agent_error"].includes(judge(evidence).reason) && !exit.signal;
  return {
    evidence,
    conversation,
    couldNotResume: gaveUp && !digest.wasAnswered,
    hasSummary: row.summary !== null,
    lastWords: digest.lastWords,
  };
}

/** Makes the function that passes on each new word of the provider's on how near a limit is. */
function nearLimitReporter(
  { supervision, assignment: { agent } }: LiveRun,
  digest: Digest,
): () => Promise<unknown> {
  let told = { message: "", saved: Promise.resolve() as Promise<unknown> };
  return () => {
    const near = digest.nearLimit;
    const message = near === null ? "none" : (near?.message ?? "");
    if (near === undefined || message === told.message) return told.saved;

    if (near) supervision.warnOnce(`${agent} is near a limit: ${message}`, `${agent} ${near.resetsAt}`);
    told = { message, saved: supervision.writeAside((db) => noteNearLimit(db, agent, near)).catch(() => {}) };
    return told.saved;
  };
}

/** An agent can work without the project's settings, so a failure here is only warned of. */
async function shareSettings(
  run: LiveRun,
  { profile: { driver }, place: { folder } }: Launch,
  env: Environment,
): Promise<SharedSettings | undefined> {
  if (!folder || !driver) return undefined;
  if (driver.writes)
    keepOutOfWork(
      folder,
      driver.writes.flatMap((file) => [file, folder.source.prefix + file]),
    );
  return driver.shareSettings?.(folder, env).catch((error: unknown) => {
    run.supervision.warnOnce(
      `${driver.name} could not be given the project's settings: ${messageOf(error)}`,
      driver.name,
    );
    return undefined;
  });
}

function openTerminal(run: LiveRun, { profile, transcript }: Launch, turn: Turn): TerminalTurn | undefined {
  const { hooksFile } = turn;
  if (!hooksFile) return undefined;
  // A shell command may be a shell, which must not be typed a task's text.
  const isTyped = profile.prompt === "stdin" && !profile.driver && profile.name !== "exec";
  return new TerminalTurn(run, {
    profile,
    transcript,
    relay: profile.driver?.relay?.({ ...turn, hooksFile }),
    promptToType: isTyped ? turn.prompt : undefined,
  });
}

/** The run-scoped MCP server. Some agents pass it only the variables that are named. */
function serverOf({ id, supervision, assignment }: LiveRun, isConfined: boolean): Turn["server"] {
  const database = isConfined ? [] : ["--db", supervision.project.database];
  return {
    command: process.execPath,
    args: [
      installedFile("tx.cjs"),
      "mcp-server",
      "--run",
      id,
      ...database,
      ...(assignment.isReview ? ["--tools", "reviews"] : []),
    ],
    envNames: [
      "TX_RUN_ID",
      "TX_TASK_ID",
      "TX_SOCKET",
      ownerVariable(supervision.id),
      ...DATABASE_VARIABLES,
      ...MEMORY_VARIABLES,
    ],
  };
}

/** The limit to pass to an agent that takes one, unless the user has set their own. */
function allowanceLeft(
  { allowance, record: { facts } }: LiveRun,
  { profile, extraArgs }: Launch,
): number | undefined {
  const takesLimit = profile.driver?.takesBudget?.([...profile.args, ...extraArgs]);
  if (allowance === undefined || !takesLimit) return undefined;
  return Math.max(0.0001, Number((allowance - (facts.usage?.costUsd ?? 0)).toFixed(4)));
}

/** An agent's own count of dollars prevails, since it takes in an interrupted run when that is resumed. */
function priced(usage: Usage, { prices, format }: Profile): Usage {
  if (format.counts === "dollars" || !prices || usage.inputTokens === null) return usage;
  const { input, output, cached = input } = prices;
  const cost =
    usage.inputTokens * input + (usage.outputTokens ?? 0) * output + (usage.cachedTokens ?? 0) * cached;
  return { ...usage, costUsd: cost / 1e6 };
}
