// A stand-in for a program that speaks ACP. Its argument is the body of the function that takes each prompt.
// FAKE_ACP holds answers that replace its usual ones. Every message that it gets is noted in $NOTES/acp.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";

const waiting = new Map();
let cancel;
const cancelled = new Promise((resolve) => (cancel = resolve));

const note = (value) => appendFileSync(join(process.env.NOTES, "acp"), `${JSON.stringify(value)}\n`);
const frame = (message) => `${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`;
const send = (message) => process.stdout.write(frame(message));
const updateOf = (update) => ({ method: "session/update", params: { sessionId: "s1", update } });
const chunkOf = (text, sessionUpdate = "agent_message_chunk") =>
  updateOf({ sessionUpdate, content: { type: "text", text } });

function request(method, params) {
  const id = `r${waiting.size}`;
  send({ id, method, params });
  return new Promise((resolve) => waiting.set(id, resolve));
}

const verbs = {
  cancelled,
  note,
  frame,
  chunkOf,
  request,
  say: (...words) => send(chunkOf(...words)),
  update: (update) => send(updateOf(update)),
  /** Announces a call and asks for permission. Returns the kind of the option that was chosen. */
  async ask(call, kinds = ["allow_always", "allow_once", "reject_always", "reject_once"]) {
    const toolCall = { toolCallId: `c${waiting.size}`, title: "A call", ...call };
    verbs.update({ sessionUpdate: "tool_call", ...toolCall });
    const options = kinds.map((kind) => ({ kind, optionId: kind, name: kind }));
    const { result } = await request("session/request_permission", { sessionId: "s1", toolCall, options });
    return result.outcome.optionId ?? result.outcome.outcome;
  },
};

const AsyncFunction = (async () => {}).constructor;
const script = new AsyncFunction("prompt", ...Object.keys(verbs), process.argv[2] ?? "");
const replaced = JSON.parse(process.env.FAKE_ACP ?? "{}");
const handlers = {
  initialize: () => ({ protocolVersion: 1, agentCapabilities: { loadSession: true } }),
  "session/new": () => ({ sessionId: "s1" }),
  "session/load": () => verbs.say("Replayed.") && {},
  "session/prompt": async ({ prompt }) => ({
    stopReason: "end_turn",
    ...(await script(prompt[0].text, ...Object.values(verbs))),
  }),
};

createInterface({ input: process.stdin })
  .on("close", () => process.exit())
  .on("line", async (line) => {
    const { id, method, params, ...answer } = JSON.parse(line);
    if (!method) return waiting.get(id)?.(answer);
    note({ method, params });
    if (method === "session/cancel") return cancel();
    send({ id, ...(replaced[method] ?? { result: (await handlers[method]?.(params)) ?? {} }) });
  });
