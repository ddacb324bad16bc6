import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";
import { TxClient } from "../index.js";
import { findProgram } from "../workers/find-program.js";
import { graphOf, transcriptLines } from "./fixtures.js";
import { CLI, type Comparison, median, timeCall } from "./measure.js";

/** How long each view takes to appear for a very large project, beside a small one. */
export async function dashboard(folder: string): Promise<Comparison[]> {
  const executablePath = findProgram("chromium", "/");
  if (!executablePath) {
    console.log("dashboard: skipped, since there is no chromium");
    return [];
  }
  const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking"] });
  const page = await browser.newPage({ bypassCSP: true });
  const projects = [
    await served(join(folder, "small"), 200, 1),
    await served(join(folder, "large"), 20_000, 100),
  ];
  const comparisons: Comparison[] = [];

  for (const [view, selector] of Object.entries({
    report: ".chart",
    now: ".figure",
    board: ".card",
    graph: ".node",
    run: ".said",
  })) {
    const samples = projects.map((): number[] => []);
    for (let round = 0; round < 7; round++) {
      for (const [index, { url, runId }] of projects.entries()) {
        const path = { report: "/", board: "/tasks", run: `/runs/${runId}` }[view] ?? `/${view}`;
        await page.goto("about:blank");
        samples[index]?.push(
          await timeCall(() =>
            page.goto(url + path).then(() => page.waitForFunction(`document.querySelector("${selector}")`)),
          ),
        );
      }
    }
    const [baselineMeasured = 0, measured = 0] = samples.map(median);
    comparisons.push({
      work: `the ${view} view, 20000 tasks and a 100 MB transcript`,
      measured,
      baseline: "a hundredth of that",
      baselineMeasured,
      unit: "ms",
      limit: 3,
    });
  }

  await browser.close();
  for (const { server } of projects) if (server.kill()) await once(server, "exit");
  return comparisons;
}

async function served(folder: string, tasks: number, megabytes: number) {
  mkdirSync(join(folder, ".tx"), { recursive: true });
  writeFileSync(join(folder, ".tx/own.jsonl"), transcriptLines(1024 * 1024).repeat(megabytes));
  const tx = new TxClient({ dbPath: join(folder, ".tx/tasks.db") });
  await tx.plans.import("tasks.json", { text: JSON.stringify(graphOf(tasks)) });
  const { id: runId } = await tx.runs.create({ agent: "claude", transcriptPath: "own.jsonl" });
  await tx.close();

  const server = spawn(process.execPath, [CLI, "serve", "--port", "0", "--json"], { cwd: folder });
  const [announced] = await once(createInterface(server.stdout), "line");
  return { server, runId, url: String(JSON.parse(announced).url) };
}
