// Measures each figure beside its baseline, and exits 1 if a ratio is past its limit.
// Arguments choose benchmarks by name.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { importing } from "./importing.js";
import type { Comparison } from "./measure.js";
import { startup } from "./startup.js";

const BENCHMARKS: Record<string, (folder: string) => Promise<Comparison[]>> = { startup, importing };

console.log(`Node ${process.versions.node} on ${process.platform}, ${cpus().length} × ${cpus()[0]?.model}\n`);

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS)) {
  const benchmark = BENCHMARKS[name];
  if (!benchmark)
    throw new Error(`there is no benchmark "${name}"; choose from ${Object.keys(BENCHMARKS).join(", ")}`);

  const folder = mkdtempSync(join(tmpdir(), "tx-bench-"));
  const comparisons = await benchmark(folder).finally(() => rmSync(folder, { recursive: true }));
  for (const { work, measured, baseline, baselineMeasured, unit, limit } of comparisons) {
    const ratio = measured / baselineMeasured;
    if (ratio > limit) process.exitCode = 1;
    console.log(`${work}: ${measured.toFixed(1)} ${unit}`);
    console.log(
      `  ${ratio.toFixed(2)} × ${baseline} (${baselineMeasured.toFixed(1)} ${unit}); limit ${limit}: ${ratio > limit ? "MISSED" : "ok"}`,
    );
  }
}
