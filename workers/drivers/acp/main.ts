import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { RequestError } from "@agentclientprotocol/sdk/unstable";
import { messageOf } from "../../../core/errors.js";
import { clip } from "../../../core/text/words.js";
import { formatDuration } from "../../../core/time.js";
import { fields, text } from "../../../transcripts/fields.js";
import { describeExit } from "../../launchers/exit.js";
import type { Ending, Job } from "./bridge-types.js";
import { Conversation } from "./conversation.js";
import { Fault } from "./frames.js";
import { Program } from "./program.js";
import { Recorder } from "./recorder.js";

// The bridge: tx launches it as it does any headless agent, and it takes one turn of a program that speaks ACP.

/** How long a program has to answer a cancel. */
const CANCEL_MS = 2000;
/** As from a shell. By this, tx knows to look whether the program is still installed. */
const NOT_STARTED = 127;

async function bridge(job: Job): Promise<number> {
  const recorder = new Recorder(job.asides?.chunk);
  const stderrAside = job.asides?.stderr ? new RegExp(job.asides.stderr) : undefined;
  const prompt = readFileSync(0, "utf8");
  const program = new Program(job.program, job.args, {
    onStray: (line) => recorder.notice(line),
    onStderr: (line) => stderrAside?.test(line) && recorder.aside(line),
  });
  const conversation = new Conversation(job, program.stream, recorder);
  abortWhenDue(job, program, conversation);

  const ending = await conversation.run(prompt).then(
    (stopReason): Ending => ({ stopReason }),
    (error: unknown) => endingOf(error, basename(job.program), program, conversation),
  );
  recorder.end(ending);
  const exit = await program.end();
  if (exit?.launchError) return NOT_STARTED;
  return "stopReason" in ending ? 0 : 1;
}

function abortWhenDue({ startMs }: Job, program: Program, conversation: Conversation): void {
  void program.gone.then(() => conversation.abort());

  process.on("SIGTERM", () => {
    conversation.cancel();
    if (conversation.isOpen) setTimeout(() => conversation.abort(), CANCEL_MS);
    else conversation.abort();
  });

  if (startMs === null) return;
  setTimeout(() => {
    if (conversation.isOpen) return;
    const doubt = conversation.method === "initialize" ? ", so it may not speak ACP" : "";
    const lateness = `did not answer ${conversation.method} within ${formatDuration(startMs)}${doubt}`;
    conversation.abort(new Fault(withWords(lateness, program)));
  }, startMs);
}

async function endingOf(
  error: unknown,
  name: string,
  program: Program,
  { method, isCancelled }: Conversation,
): Promise<Ending> {
  if (isCancelled) return { stopReason: "cancelled" };
  if (error instanceof Fault) return { fault: `${name} ${error.message}` };
  if (error instanceof RequestError) {
    if (method === "initialize" && error.code === -32601)
      return { fault: `${name} does not speak ACP: it does not know initialize` };
    return { error: { method, code: error.code, message: clip(causeOf(error), 4000) } };
  }

  const exit = await program.exit();
  if (exit?.launchError) return { fault: `${name} could not be started (${exit.launchError})` };
  const how = exit ? describeExit(exit) : `stopped talking (${messageOf(error)})`;
  return { fault: withWords(`${name} ${how} before it answered ${method}`, program) };
}

function withWords(cause: string, { lastWords }: Program): string {
  return lastWords ? `${cause}: ${lastWords}` : cause;
}

/** The cause is as often in an error's data as in its message. */
function causeOf({ message, data }: RequestError): string {
  const details = text(data) || text(fields(data).details) || text(fields(data).message);
  return [message.replace(/^Internal error(: |$)/, ""), details].filter(Boolean).join(": ") || message;
}

const [job] = process.argv.slice(2);
if (!job?.startsWith("{")) throw new Error("this program is started by tx itself");
void bridge(JSON.parse(job)).then((code) => process.stdout.write("", () => process.exit(code)));
