import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { checksFor } from "../../core/changes/change.js";
import { storedPath } from "../../core/project/locate.js";
import type { Profile } from "../../workers/drivers/profile.js";
import { requirePty } from "../../workers/launchers/pty.js";
import { requireTmux } from "../../workers/launchers/tmux.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import type { Config } from "../settings/config.js";
import type { Settings } from "../settings/options.js";
import { readBriefing } from "./briefing.js";
import { conversationToResume } from "./conversation.js";
import { converse } from "./converse.js";
import type { Executor, Workplace } from "./executor.js";
import { handoverFor } from "./handover.js";
import { learningsFor, settleLearnings } from "./learnings.js";
import { modeOf, Profiles } from "./profiles.js";
import { buildPrompt } from "./prompt.js";
import { buildReviewPrompt } from "./review-prompt.js";
import type { Launch } from "./turn.js";
import { warningsAbout } from "./warnings.js";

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
