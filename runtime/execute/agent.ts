import { appendFileSync, writeFileSync } from "node:fs";
import { ackMessage, type Message } from "../../core/messages/messages.js";
import { storedPath } from "../../core/project/locate.js";
import { recordReceipt, saidTo } from "../../core/runs/telling.js";
import { clip } from "../../core/text/words.js";
import type { Profile } from "../../workers/agents/profile.js";
import { requirePty } from "../../workers/launchers/pty.js";
import { requireTmux } from "../../workers/launchers/tmux.js";
import { learningsFor, settleLearnings } from "../memory/remind.js";
import { readBriefing } from "../run/briefing.js";
import { type Evidence, judge } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import { buildAside, buildPrompt, buildReminder } from "../run/prompt.js";
import type { MemoryConfig } from "../settings/memory.js";
import type { Settings } from "../settings/options.js";
import { type Conversation, conversationToResume } from "./conversation.js";
import type { Executor } from "./executor.js";
import { costWarnings, type Roster } from "./roster.js";
import { type Launch, type TurnReport, takeTurn } from "./turn.js";

/** Runs each task by launching an agent. The extra arguments are for the swarm's usual agent alone. */
export function agentExecutor(
  roster: Roster,
  settings: Settings,
  agentArgs: readonly string[],
  memory: MemoryConfig,
): Executor {
  const warned = new Set([roster.usual.name]);
  if (settings.mode === "pty") requirePty();
  if (settings.mode === "tmux") requireTmux();

  return {
    agent: roster.usual.name,
    launchesAgents: true,
    warnings: costWarnings(roster.usual, settings),

    async prepare(run) {
      const { task, supervision } = run;
      const profile = roster.get(run.assignment.agent);
      if (!warned.has(profile.name)) {
        warned.add(profile.name);
        for (const warning of costWarnings(profile, settings)) supervision.notice(warning, "warning");
      }

      const learnings = await learningsFor(run, memory.promptChars, settings.retriever);
      const briefing = { ...(await supervision.read((db) => readBriefing(db, task))), learnings };
      const checks = [...new Set([task.verify, settings.verify])].flatMap((check) => check ?? []);
      const prompt = buildPrompt({ task, briefing, profile, checks, workplace: run.workplace });

      const isUsual = profile.name === roster.usual.name;
      const launch: Launch = {
        profile,
        extraArgs: isUsual ? agentArgs : [],
        model: (isUsual && settings.model) || profile.model,
        ...createFiles(run, profile, prompt),
      };
      const earlier = conversationToResume(run, profile, briefing.earlier);
      return () => converse(run, launch, prompt, earlier).finally(() => settleLearnings(run));
    },
  };
}

/** One turn as a rule; another if the conversation cannot be resumed, if a person has spoken, or for a reminder. */
async function converse(
  run: LiveRun,
  launch: Launch,
  prompt: string,
  earlier?: Conversation,
): Promise<Evidence> {
  const opening = { prompt, promptFile: run.file("prompt.md") };
  const speak = async (resumed: typeof opening, fresh: typeof opening, conversation?: Conversation) => {
    const turn = conversation && (await takeTurn(run, launch, { ...resumed, conversation }));
    return turn && !turn.couldNotResume ? turn : takeTurn(run, launch, fresh);
  };

  const written = (name: string, text: string): typeof opening => {
    writeFileSync(run.file(name), text);
    return { prompt: text, promptFile: run.file(name) };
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
    const reminder = buildReminder(launch.profile, denials);
    run.supervision.notice(`${run.task.id} ended without reporting; reminding its agent once`);
    const whole = written("reminder-full.md", `${prompt}\n${reminder}`);
    turn = await hearOut(await speak(written("reminder.md", reminder), whole, turn.conversation));
    turn.evidence.denials = [...new Set([...denials, ...(turn.evidence.denials ?? [])])];
  }

  // An agent that gave no summary is taken at its last words.
  if (!turn.hasSummary && turn.lastWords) run.note({ summary: clip(turn.lastWords, 2000) });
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

function createFiles(run: LiveRun, profile: Profile, prompt: string): Pick<Launch, "transcript" | "stderr"> {
  const { project } = run.supervision;
  const transcript = run.file(profile.format === "text" ? "stdout" : "jsonl");
  const stderr = run.file("stderr");
  const promptFile = run.file("prompt.md");

  writeFileSync(promptFile, prompt);
  appendFileSync(transcript, "");
  appendFileSync(stderr, "");
  run.note({
    format: profile.format,
    mode: run.supervision.settings.mode,
    cwd: run.cwd,
    promptPath: storedPath(project, promptFile),
    transcriptPath: storedPath(project, transcript),
    stdoutPath: storedPath(project, transcript),
    stderrPath: storedPath(project, stderr),
  });
  return { transcript, stderr };
}
