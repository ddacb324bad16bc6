import { NotFoundError, ValidationError } from "../../core/errors.js";
import { resolveId } from "../../core/ids.js";
import { getRun, type Run } from "../../core/runs/run.js";
import { column } from "../../core/store/rows.js";
import type { Db } from "../../core/store/store.js";
import { txCommand } from "../../core/text/commands.js";
import { sayTo } from "../../runtime/coordinator/say.js";
import { withFilesHere } from "../../runtime/trace/copy-in.js";
import { readLog, recentMessages } from "../../runtime/trace/detail.js";
import { isKey, KEYS } from "../../workers/launchers/launcher.js";
import * as input from "../inputs.js";
import { type Call, procedure } from "../operation.js";
import type { Peek } from "../results.js";

const runOrTask = () => ({ id: input.described(input.name(), "a run's id, or a task's for its latest run") });

export const peek = procedure({
  name: "runs.peek",
  description: "Show a run's screen, or the latest that a headless one has done.",
  writes: false,
  input: () => ({
    ...runOrTask(),
    limit: input.optional(input.whole(1, 1000), "the most messages; 20 by default"),
  }),
  async handle(call, { id, limit = 20 }): Promise<Peek> {
    const { project } = call.workspace;
    const run = await withFilesHere(call.workspace, await findRunOrLatest(call, id));
    return {
      run,
      screen: readLog(project, `runs/${run.id}.screen`, {}).content.trimEnd() || null,
      messages: recentMessages(project, run, 512 * 1024).messages.slice(-limit),
    };
  },
});

export const say = procedure({
  name: "runs.say",
  description: "Type a message to a run's agent, or queue it for a headless one's next turn.",
  writes: true,
  input: () => ({
    ...runOrTask(),
    text: input.optional(input.text(100_000).check(input.notEmpty()), "what to say"),
    keys: input.optional(input.listOf(input.name()), "keys to press in its place, as to answer a dialog"),
  }),
  async handle(call, { id, text, keys = [] }) {
    if ((text === undefined) === (keys.length === 0))
      throw new ValidationError("give either text or keys", "as in `tx run say RUN TEXT`");
    const content = text ?? keys.map(keyNamed).join(" ");
    return sayTo(
      call.workspace,
      call.caller,
      (await findRunOrLatest(call, id)).id,
      content,
      text === undefined,
    );
  },
});

function keyNamed(given: string): string {
  const key = Object.keys(KEYS).find((name) => name.toLowerCase() === given.toLowerCase()) ?? given;
  if (isKey(key)) return key;
  throw new ValidationError(
    `there is no key "${given}"`,
    `give a letter, a digit, or one of ${Object.keys(KEYS).join(", ")}`,
  );
}

function findRunOrLatest({ workspace, caller }: Call, given: string): Promise<Run> {
  return workspace.read(caller, async (db) => {
    const id = await resolveId(db, "run", given).catch((error: unknown) =>
      error instanceof NotFoundError && !given.startsWith("run-")
        ? latestRunOf(db, given)
        : Promise.reject(error),
    );
    return getRun(db, id);
  });
}

async function latestRunOf(db: Db, given: string): Promise<string> {
  const taskId = await resolveId(db, "task", given);
  const [id] = await column(
    db,
    "SELECT id FROM runs WHERE task_id = :taskId ORDER BY started_at DESC, seq DESC LIMIT 1",
    { taskId },
  );
  if (id) return id;
  throw new NotFoundError(
    `${taskId} has had no run`,
    `\`${txCommand("why", [taskId])}\` says what it waits for`,
  );
}
