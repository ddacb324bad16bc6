import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { checksFor } from "../../core/changes/change.js";
import { ackMessage, type Message } from "../../core/messages/messages.js";
import { storedPath } from "../../core/project/locate.js";
import { recordReceipt, saidTo } from "../../core/runs/telling.js";
import { clip } from "../../core/text/words.js";
import type { Profile } from "../../workers/drivers/profile.js";
import { requirePty } from "../../workers/launchers/pty.js";
import { requireTmux } from "../../workers/launchers/tmux.js";
import { type Evidence, judge } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import type { Config } from "../settings/config.js";
import type { Settings } from "../settings/options.js";
import { readBriefing } from "./briefing.js";
import { type Conversation, conversationToResume } from "./conversation.js";
import type { Executor, Workplace } from "./executor.js";
import { handoverFor } from "./handover.js";
import { learningsFor, settleLearnings } from "./learnings.js";
import { modeOf, Profiles, warningsAbout } from "./profiles.js";
import { buildAside, buildPrompt, buildReminder } from "./prompt.js";
import { buildReviewPrompt, buildReviewReminder } from "./review-prompt.js";
import { type Launch, type TurnReport, takeTurn } from "./turn.js";

const MISSING_PROGRAM_MS = 20_000;

/** Runs each task by launching an agent. The extra arguments are for the swarm's usual agent alone. */
export function agentExecutor(
  root: string,
  { agents, memory }: Config,
  settings: Settings,
  agentArgs: readonly string[] = [],
): Executor {
  const profiles = new Profiles(agents, settings, root, agentArgs.length > 0);
  const { usual, fallbacks } = profiles;
  const argsFor = ({ name }: Profile): readonly string[] => (name === usual.name ? agentArgs : []);
  const warningsFor = (profile: Profile): string[] =>
    warningsAbout(profile, settings, root, argsFor(profile));
  const warned = new Set([usual, ...fallbacks].map(({ name }) => name));
  if (settings.mode === "pty") requirePty();
  if (settings.mode === "tmux") requireTmux();

  return {
    agent: usual.name,
    fallbacks: fallbacks.map(({ name }) => name),
    launchesAgents: true,
    warnings: [usual, ...fallbacks].flatMap(warningsFor),

    async prepare(run, place) {
      const { task, supervision } = run;
      const { agent } = run.assignment;
      await waitForProgram(run, profiles);
      const profile = profiles.get(agent);
      if (!warned.has(profile.name)) {
        warned.add(profile.name);
        for (const warning of warningsFor(profile)) supervision.notice(warning, "warning");
      }

      const learnings = await learningsFor(run, place.cwd, memory.promptChars, settings.retriever);
      const briefing = {
        ...(await supervision.read((db) => readBriefing(db, task, run.assignment.change))),
        learnings,
      };
      const checks = checksFor(run.assignment.change, task.verify, settings.verify);
      const earlier = conversationToResume(run, { profile, place }, briefing.earlier);
      const { review } = place;
      const prompt = review
        ? buildReviewPrompt({ task, briefing, profile, review, checks })
        : buildPrompt({
            handover: handoverFor(supervision.project, profile.name, briefing, earlier?.id),
            task,
            briefing,
            profile,
            checks,
            landing: place.landing,
            planFile: planFileFor(run, place, briefing.origin.file),
          });

      const launch: Launch = {
        profile,
        place,
        isInstalled: () => !profiles.hasVanished(agent),
        extraArgs: argsFor(profile),
        model: (profile.name === usual.name && settings.model) || profile.model,
        ...createFiles(run, profile, place.cwd, prompt),
      };
      return () => converse(run, launch, prompt, earlier).finally(() => settleLearnings(run, place.cwd));
    },
  };
}

/** A plan that has not been committed is only in the user's checkout. */
function planFileFor(
  { supervision }: LiveRun,
  { cwd, folder }: Workplace,
  file?: string,
): string | undefined {
  if (!file || file === "stdin" || file.startsWith("github:")) return undefined;
  const original = resolve(supervision.project.root, file);
  if (existsSync(resolve(cwd, file)) || !existsSync(original)) return file;
  return folder?.enclosure ? undefined : original;
}

/** An agent that updates itself is gone for a moment. */
async function waitForProgram(run: LiveRun, profiles: Profiles): Promise<void> {
  const { agent } = run.assignment;
  while (profiles.hasVanished(agent)) {
    if (run.record.stepMs > MISSING_PROGRAM_MS)
      throw new Setback("agent_missing", "its program is no longer there");
    await run.waitFor(
      `waiting for the program of ${agent}`,
      sleep(250, undefined, { signal: run.stop.signal }),
    );
  }
}

/** One turn as a rule; another if the conversation cannot be resumed, if a person has spoken, or for a reminder. */
async function converse(
  run: LiveRun,
  launch: Launch,
  prompt: string,
  earlier?: Conversation,
): Promise<Evidence> {
  const opening = { prompt, promptFile: run.record.file("prompt.md") };
  const speak = async (resumed: typeof opening, fresh: typeof opening, conversation?: Conversation) => {
    const turn = conversation && (await takeTurn(run, launch, { ...resumed, conversation }));
    return turn && !turn.couldNotResume ? turn : takeTurn(run, launch, fresh);
  };

  const written = (name: string, text: string): typeof opening => {
    writeFileSync(run.record.file(name), text);
    return { prompt: text, promptFile: run.record.file(name) };
  };
  /** Gives an agent that has ended its turn well whatever a person has said to it meanwhile. */
  const hearOut = async (turn: TurnReport): Promise<TurnReport> => {
    const isSound = ["succeeded", "unreported"].includes(judge(turn.evidence).reason);
    const said = isSound ? await takeSaid(run, turn.conversation !== undefined) : [];
    if (said.length === 0) return turn;
    const words = buildAside(said);
    return hearOut(
      await speak(
        written("said.md", words),
        written("said-full.md", `${prompt}\n${words}`),
        turn.conversation,
      ),
    );
  };

  let turn = await hearOut(await speak(opening, opening, earlier));
  if (judge(turn.evidence).reason === "unreported") {
    const { denials = [] } = turn.evidence;
    const reminder = run.assignment.isReview
      ? buildReviewReminder(run.task, launch.profile)
      : buildReminder(launch.profile, denials);
    run.supervision.notice(`${run.task.id} ended without reporting; reminding its agent once`);
    const whole = written("reminder-full.md", `${prompt}\n${reminder}`);
    turn = await hearOut(await speak(written("reminder.md", reminder), whole, turn.conversation));
    turn.evidence.denials = [...new Set([...denials, ...(turn.evidence.denials ?? [])])];
  }

  // Work done without a tool that the agent wanted may be guesswork.
  const { denials = [] } = turn.evidence;
  if (denials.length > 0 && turn.evidence.reportedDone)
    run.supervision.notice(
      `${run.task.id} was done without ${denials.join(", ")}, which its agent was denied`,
      "warning",
    );

  // An agent that gave no summary is taken at its last words.
  if (!turn.hasSummary && turn.lastWords && !run.assignment.isReview)
    run.record.note({ summary: clip(turn.lastWords, 2000) });
  return turn.evidence;
}

/** An agent that cannot continue a conversation has no next turn but its task's next run. */
async function takeSaid({ id, task, supervision }: LiveRun, canContinue: boolean): Promise<Message[]> {
  const said = await supervision.read((db) => saidTo(db, id, task.id));
  if (said.length === 0) return [];

  const failure = canContinue
    ? undefined
    : "its agent finished, and only a further run of its task will be told";
  await supervision.write(async (db) => {
    for (const message of said) {
      if (canContinue) await ackMessage(db, message.id);
      await recordReceipt(db, id, message, failure);
    }
  });
  if (failure) supervision.notice(`what was said to ${id} was not delivered: ${failure}`, "warning");
  return canContinue ? said : [];
}

function createFiles(
  run: LiveRun,
  profile: Profile,
  cwd: string,
  prompt: string,
): Pick<Launch, "transcript" | "stderr"> {
  const { project } = run.supervision;
  const transcript = run.record.file(profile.format.adapter ? "jsonl" : "stdout");
  const stderr = run.record.file("stderr");
  const promptFile = run.record.file("prompt.md");

  writeFileSync(promptFile, prompt);
  appendFileSync(transcript, "");
  appendFileSync(stderr, "");
  run.record.note({
    format: profile.format.name,
    mode: modeOf(profile, run.supervision.settings),
    cwd,
    promptPath: storedPath(project, promptFile),
    transcriptPath: storedPath(project, transcript),
    stdoutPath: storedPath(project, transcript),
    stderrPath: storedPath(project, stderr),
  });
  return { transcript, stderr };
}
