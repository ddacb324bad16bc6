// Prints what claude would, as the script in its first argument says. The script is the body of an async
// function, and has the names in `vocabulary` to hand.
import { execFileSync, spawn } from "node:child_process";
import * as fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

const [script, ...args] = process.argv.slice(2);
const prompt = fs.readFileSync(0, "utf8");
const resumed = args.includes("--resume") ? args[args.indexOf("--resume") + 1] : undefined;
const session = resumed ?? `session-${process.pid}`;

const note = (file, line) => fs.appendFileSync(`${process.env.NOTES}/${file}`, `${line}\n`);
const print = (record) => fs.writeSync(1, `${JSON.stringify({ ...record, session_id: session })}\n`);
const assistant = (block, more) => print({ type: "assistant", message: { content: [block] }, ...more });
const result = (more) =>
  print({ type: "result", subtype: "success", is_error: false, result: "Done.", ...more });

note(
  "launches",
  JSON.stringify({ at: Date.now(), pid: process.pid, task: process.env.TX_TASK_ID, args, prompt }),
);
const launch =
  fs
    .readFileSync(`${process.env.NOTES}/launches`, "utf8")
    .split("\n")
    .findIndex((line) => line.includes(`"pid":${process.pid},`)) + 1;

const vocabulary = {
  ...{ fs, spawn, sleep, prompt, resumed, session, launch, note, print, result },
  env: process.env,
  init: () => print({ type: "system", subtype: "init" }),
  say: (text) => assistant({ type: "text", text }),
  call: (id, command) => assistant({ type: "tool_use", id, name: "Bash", input: { command } }),
  answer: (id, content, is_error = false) =>
    print({
      type: "user",
      message: { content: [{ type: "tool_result", tool_use_id: id, content, is_error }] },
    }),
  retry: (error_status, error) => print({ type: "system", subtype: "api_retry", error_status, error }),
  providerError(api_error_status, error, text, more) {
    assistant({ type: "text", text }, { error });
    result({ is_error: true, terminal_reason: "api_error", api_error_status, result: text, ...more });
  },
  report: () =>
    execFileSync("tx", ["done", "--summary", "reported"], { stdio: ["ignore", "ignore", "inherit"] }),
  hang: () => sleep(600_000),
  async untilNote(name) {
    while (!fs.existsSync(`${process.env.NOTES}/${name}`)) await sleep(20);
  },
};

const AsyncFunction = (async () => {}).constructor;
await new AsyncFunction(...Object.keys(vocabulary), script)(...Object.values(vocabulary));
