// npm run chaos -- [--store postgres] [--sandbox] [--seed N] [--tasks N] [--faults N] [--gap MS] [--no-fencing] [--keep]
import { parseArgs } from "node:util";
import { storm, total } from "./storm.js";

const number = (fallback) => ({ type: "string", default: String(fallback) });
const { values } = parseArgs({
  options: {
    store: { type: "string", default: "sqlite" },
    sandbox: { type: "boolean" },
    seed: number(1),
    tasks: number(200),
    faults: number(500),
    gap: number(150),
    "no-fencing": { type: "boolean" },
    keep: { type: "boolean" },
  },
});

let reportedAt = Date.now();
const { violations, figures, folder } = await storm({
  store: values.store,
  sandbox: values.sandbox,
  seed: Number(values.seed),
  tasks: Number(values.tasks),
  faults: Number(values.faults),
  gapMs: Number(values.gap),
  fencing: !values["no-fencing"],
  keep: values.keep,
  onProgress({ done, faults }) {
    if (Date.now() - reportedAt < 20_000) return;
    reportedAt = Date.now();
    console.error(`${faults} faults so far, ${done} tasks done`);
  },
});

console.log({ ...figures, totalFaults: total(figures.faults) });
for (const violation of violations) console.log(`VIOLATION ${violation}`);
console.log(violations.length === 0 ? "Every promise held." : `${violations.length} kinds of violation.`);
if (values.keep) console.log(`The project is in ${folder}`);
process.exitCode = violations.length === 0 ? 0 : 1;
