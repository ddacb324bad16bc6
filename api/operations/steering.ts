import { ValidationError } from "../../core/errors.js";
import { resolveRun } from "../../core/ids.js";
import { getRun, type Run } from "../../core/runs/run.js";
import { sayTo } from "../../runtime/coordinator/say.js";
import { withFilesHere } from "../../runtime/trace/copy-in.js";
import { readLog } from "../../runtime/trace/detail.js";
import { recentMessages, type TranscriptMessage } from "../../runtime/trace/messages.js";
import { isKey, KEYS } from "../../workers/launchers/launcher.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import { type Call, procedure } from "../operation.js";

/** What a run is doing just now. */
export interface Peek {
  run: Run;
  /** For one in a terminal, as it was within the last half second, or at its end. */
  screen: string | null;
  messages: TranscriptMessage[];
}

export const peek = procedure({
  name: "runs.peek",
  description: "Show a run's screen, or the latest that a headless one has done.",
  writes: false,
  input: () => ({
    id: input.runId(),
    limit: input.optional(input.whole(1, 1000), "the most messages; 20 by default"),
  }),
  async handle(call, { id, limit = 20 }): Promise<Peek> {
    const { project } = call.workspace;
    const run = await withFilesHere(call.workspace, await findRun(call, id));
    return {
      run,
      screen: readLog(project, `runs/${run.id}.screen`, {}).content.trimEnd() || null,
      messages: recentMessages(project, run, 512 * 1024).messages.slice(-limit),
    };
  },
  route: "GET /runs/:id/peek",
  tool: {
    name: "tx_run_peek",
    group: "runs",
    readable: ({ screen, messages: said }) =>
      screen ?? said.map(({ type, content }) => `[${type}] ${content.slice(0, 400)}`).join("\n"),
  },
  positional: (id: string) => ({ id }),
  overHttp: confine.readsRunFiles,
});

export const say = procedure({
  name: "runs.say",
  description: "Type a message to a run's agent, or queue it for a headless one's next turn.",
  writes: true,
  destructive: true,
  input: () => ({
    id: input.runId(),
    text: input.optional(input.text(100_000).check(input.notEmpty()), "what to say"),
    keys: input.optional(input.listOf(input.name()), "keys to press in its place, as to answer a dialog"),
  }),
  async handle(call, { id, text, keys = [] }) {
    if ((text === undefined) === (keys.length === 0))
      throw new ValidationError("give either text or keys", "as in `tx run say RUN TEXT`");
    const content = text ?? keys.map(keyNamed).join(" ");
    return sayTo(call.workspace, call.caller, (await findRun(call, id)).id, content, text === undefined);
  },
  route: "POST /runs/:id/say",
  tool: {
    name: "tx_run_say",
    group: "runs",
    readable: ({ runId, delivery }) => `It was ${delivery} for ${runId}`,
  },
  positional: (id: string, what: string | { keys: readonly string[] }) => ({
    id,
    ...(typeof what === "string" ? { text: what } : what),
  }),
});

function keyNamed(given: string): string {
  const key = Object.keys(KEYS).find((name) => name.toLowerCase() === given.toLowerCase()) ?? given;
  if (isKey(key)) return key;
  throw new ValidationError(
    `there is no key "${given}"`,
    `give a letter, a digit, or one of ${Object.keys(KEYS).join(", ")}`,
  );
}

function findRun({ workspace, caller }: Call, given: string): Promise<Run> {
  return workspace.read(caller, async (db) => getRun(db, await resolveRun(db, given)));
}
