// Measures each figure beside its baseline, and exits 1 if one is past its limit.
// Arguments choose benchmarks by name.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { crowd, thousand } from "./crowd.js";
import { dashboard } from "./dashboard.js";
import { folders } from "./folders.js";
import { history } from "./history.js";
import { importing } from "./importing.js";
import { inspection } from "./inspection.js";
import { landing } from "./landing.js";
import { large } from "./large.js";
import type { Comparison } from "./measure.js";
import { plans } from "./plans.js";
import { burning, queue } from "./queue.js";
import { relevance } from "./relevance.js";
import { report } from "./report.js";
import { sandbox } from "./sandbox.js";
import { scheduling } from "./scheduling.js";
import { searching } from "./searching.js";
import { startup } from "./startup.js";
import { postgres, throughput } from "./throughput.js";
import { tracing } from "./tracing.js";
import { waking } from "./waking.js";

const BENCHMARKS: Record<string, (folder: string) => Promise<Comparison[]>> = {
  startup,
  throughput,
  postgres,
  scheduling,
  waking,
  crowd,
  thousand,
  tracing,
  landing,
  queue,
  burning,
  inspection,
  folders,
  large,
  sandbox,
  history,
  importing,
  plans,
  relevance,
  searching,
  dashboard,
  report,
};

console.log(`Node ${process.versions.node} on ${process.platform}, ${cpus().length} × ${cpus()[0]?.model}\n`);

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS)) {
  const benchmark = BENCHMARKS[name];
  if (!benchmark)
    throw new Error(`there is no benchmark "${name}"; choose from ${Object.keys(BENCHMARKS).join(", ")}`);

  const folder = mkdtempSync(join(tmpdir(), "tx-bench-"));
  // The user's own settings and learnings play no part.
  for (const variable of Object.keys(process.env))
    if (/^TX_(?!TEST_)/.test(variable)) delete process.env[variable];
  process.env.XDG_CONFIG_HOME = process.env.XDG_DATA_HOME = folder;
  const comparisons = await benchmark(folder).finally(() => rmSync(folder, { recursive: true }));
  for (const comparison of comparisons) print(comparison);
}

function print({ work, measured, baseline, baselineMeasured, unit, ...bounds }: Comparison): void {
  const { limit = Infinity, leastRatio = 0, most = Infinity, least = 0 } = bounds;
  const ratio = measured / baselineMeasured;
  const isMet = ratio <= limit && ratio >= leastRatio && measured <= most && measured >= least;
  const figure = (value: number): string => (unit ? `${value.toFixed(1)} ${unit}` : value.toFixed(3));
  const bound = [
    limit < Infinity && `at most ${limit} ×`,
    leastRatio > 0 && `at least ${leastRatio} ×`,
    most < Infinity && `at most ${figure(most)}`,
    least > 0 && `at least ${figure(least)}`,
  ].find(Boolean);

  if (!isMet) process.exitCode = 1;
  console.log(`${work}: ${figure(measured)}`);
  console.log(
    `  ${ratio.toFixed(2)} × ${baseline} (${figure(baselineMeasured)}); ${bound}: ${isMet ? "ok" : "MISSED"}`,
  );
}
