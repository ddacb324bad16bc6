import { type Project, realPath } from "../../core/project/locate.js";
import type { RunRow } from "../../core/runs/run.js";
import { oneLine } from "../../core/text/words.js";
import { describeCall } from "../../transcripts/describe.js";
import { sizeOf } from "../../transcripts/files.js";
import { readTranscript } from "../../transcripts/read.js";
import { formatNamed } from "../../workers/drivers/formats.js";
import type { Briefing } from "./briefing.js";

const MOST = { runs: 3, steps: 25, bytes: 2 * 1024 * 1024 };

/** What an agent said and did in one run. */
export interface Handover {
  agent: string;
  runId: string;
  steps: string[];
}

/** Where a task has changed hands: its last runs, oldest first, but for those that the agent will remember. */
export function handoverFor(
  project: Project,
  agent: string,
  { earlier: all, startsAfresh }: Briefing,
  resumed?: string,
): Handover[] {
  const earlier = all.filter((run) => !run.is_review);
  if (startsAfresh || earlier.every((run) => run.agent === agent)) return [];

  const accounts: Handover[] = [];
  for (const run of earlier) {
    if (run.reason === "succeeded" || accounts.length === MOST.runs) break;
    const steps = run.conversation_id === resumed ? [] : lastSteps(project, run);
    if (steps.length > 0) accounts.unshift({ agent: run.agent, runId: run.id, steps });
  }
  return accounts;
}

function lastSteps(project: Project, run: RunRow): string[] {
  const format = formatNamed(run.format);
  if (!run.transcript_path || !format?.adapter) return [];

  const path = realPath(project, run.transcript_path);
  const steps: Array<{ id?: string; text: string }> = [];
  for (const events of readTranscript(path, format, Math.max(0, sizeOf(path) - MOST.bytes)))
    for (const event of events) {
      if (event.kind === "tool_call") steps.push({ id: event.id, text: describeCall(event) });
      if (event.kind === "text" && event.role === "assistant")
        steps.push({ text: `Said: ${oneLine(event.text, 280)}` });
      const failed =
        event.kind === "tool_result" && event.failed && steps.findLast(({ id }) => id === event.id);
      if (failed) failed.text += " (failed)";
    }
  return steps.slice(-MOST.steps).map(({ text }) => text);
}
