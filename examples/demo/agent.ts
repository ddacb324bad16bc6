// A scripted agent. It calls no model: it looks its task up in the plan, and does what is written there.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { PLAN } from "./plan.js";

const step = PLAN.find(({ title }) => title === process.env.TX_TASK_TITLE);
if (!step) throw new Error("this task is not in the demo's plan");
const mishap = process.env.TX_ATTEMPT === "1" ? step.mishap : undefined;

function print(record: object): void {
  console.log(JSON.stringify(record));
}

async function write(path: string, content: string): Promise<void> {
  print({ type: "tool_use", id: path, name: "write", input: { path } });
  await sleep(400);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  print({ type: "tool_result", id: path, content: "written" });
}

print({ role: "assistant", content: `Scripted agent, starting on: ${step.title}` });
if (mishap === "hang") await sleep(600_000);
if (mishap === "crash") throw new Error("a scripted crash");

for (const [path, content] of Object.entries(
  mishap && mishap !== "hang" ? mishap.files : (step.files ?? {}),
)) {
  await write(path, content);
}

if (step.readme) {
  // A conflict is resolved by keeping both sides.
  const readme = readFileSync("README.md", "utf8").replace(/^(<{7} .*|={7}|>{7} .*)\n/gm, "");
  await write("README.md", readme.includes(step.readme) ? readme : `${readme}${step.readme}\n`);
}

print({ role: "assistant", content: "Finished." });
