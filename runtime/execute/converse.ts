import { writeFileSync } from "node:fs";
import { ackMessage, type Message } from "../../core/messages/messages.js";
import { recordReceipt, saidTo } from "../../core/runs/telling.js";
import { clip } from "../../core/text/words.js";
import { type Evidence, judge } from "../run/judge.js";
import type { LiveRun } from "../run/live-run.js";
import type { Conversation } from "./conversation.js";
import { buildAside, buildReminder } from "./prompt.js";
import { buildReviewReminder } from "./review-prompt.js";
import { type Launch, type TurnReport, takeTurn } from "./turn.js";

/** One turn as a rule; another if the conversation cannot be resumed, if a person has spoken, or for a reminder. */
export async function converse(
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
