// Counts tests over several runs of vitest, in the file that TX_TEST_COUNT names. As a program, prints the sum.
import { appendFileSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const PATH = process.env.TX_TEST_COUNT;

export const counter = {
  onTestCaseResult: (test) => PATH && appendFileSync(PATH, `${test.result().state}\n`),
};

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const states = readFileSync(PATH, "utf8").trimEnd().split("\n");
  const parts = [...new Set(states)]
    .sort()
    .map((state) => `${states.filter((one) => one === state).length} ${state}`);
  console.log(`\nAll suites together\n      Tests  ${parts.join(" | ")} (${states.length})`);
}
