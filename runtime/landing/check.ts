import { appendEvents } from "../../core/events/events.js";
import { oneLine, some } from "../../core/text/words.js";
import { runScript, type Shell, setupHint } from "../supervisor/script.js";
import type { Supervision } from "../supervisor/supervision.js";

/** A run on whose behalf a check is made. */
export interface Subject {
  runId: string;
  taskId: string;
}

/** Runs one check, and puts it on its subjects' timelines. Returns how it failed, if it did. */
export async function runCheck(
  supervision: Supervision,
  shell: Shell,
  command: string,
  { subjects, tree }: { subjects: readonly Subject[]; tree: string | null },
): Promise<string | undefined> {
  const at = supervision.now();
  const result = await runScript(shell, command);
  const event = {
    at,
    content: command,
    durationMs: result.durationMs,
    metadata: { tree, changes: subjects.length },
  };
  const events = subjects.map((subject) => ({ ...subject, ...event }));
  await supervision.write((db) => appendEvents(db, result.failure ? "check.failed" : "check.passed", events));
  return (
    result.failure &&
    `the check \`${oneLine(command, 80)}\` ${result.failure.replace(/$/m, setupHint(result))}`
  );
}

/** Tells of a check that failed, and then passed with the same work. */
export async function reportFlaky(
  supervision: Supervision,
  subjects: readonly Subject[],
  { check, message }: { check: string; message: string },
): Promise<void> {
  const tasks = some(subjects.map(({ taskId }) => taskId));
  supervision.notice(
    `\`${oneLine(check, 80)}\` is flaky: it failed for ${tasks}, and then passed with the same work`,
    "warning",
  );
  const events = subjects.map((subject) => ({ ...subject, content: check, metadata: { failure: message } }));
  await supervision.write((db) => appendEvents(db, "check.flaky", events));
}
