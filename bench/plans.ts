import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { OTHER_FORMATS } from "../core/plans/plan.js";
import { CLI, type Comparison, medians, runNode, timeCall } from "./measure.js";

const UNITS = 2000;

type Files = Record<string, string>;

const times = <Part>(amount: number, part: (index: number) => Part): Part[] =>
  Array.from({ length: amount }, (_, at) => part(at + 1));
const lines = (amount: number, line: (index: number) => string): string =>
  `${times(amount, line).join("\n")}\n`;
/** A heading before every tenth unit. */
const section = (index: number, heading: (number: number) => string): string =>
  index % 10 === 1 ? `${heading(Math.ceil(index / 10))}\n` : "";
const numberOf = (index: number): string => `${Math.ceil(index / 10)}.${((index - 1) % 10) + 1}`;

/** A plan of so many units of each kind, in which each waits for an earlier one. The first file is the one to import. */
const KINDS: Record<(typeof OTHER_FORMATS)[number], (units: number) => Files> = {
  "spec-kit": (units) => ({
    "tasks.md": lines(
      units,
      (n) =>
        `${section(n, (phase) => `## Phase ${phase}: User Story ${phase}`)}- [ ] T${1000 + n} [P] Do ${n} in src/${n % 50}.ts (depends on T${999 + n})`,
    ),
  }),
  kiro: (units) => ({
    "tasks.md": `${lines(units, (n) => `${section(n, (top) => `- [ ] ${top}. Part`)}  - [ ] ${numberOf(n)} Do ${n}\n    - _Requirements: 1.1_`)}\n\`\`\`json\n${JSON.stringify({ waves: [0, 1].map((wave) => ({ tasks: times(units / 2, (n) => numberOf(2 * n - wave)) })) })}\n\`\`\`\n`,
  }),
  openspec: (units) => ({
    "tasks.md": lines(units, (n) => `${section(n, (top) => `## ${top}. Part`)}- [ ] ${numberOf(n)} Do ${n}`),
  }),
  superpowers: (units) => ({
    "plan.md": lines(
      units,
      (n) => `### Task ${n}: Do\n\n- [ ] **Step 1: Test**\n\n\`\`\`sh\ntest ${n}\n\`\`\`\n`,
    ),
  }),
  prose: (units) => ({
    "plan.md": `## Context\n\nWhy.\n\n${lines(units, (n) => `## Phase ${n}: Do\n\n- Part ${n}\n`)}`,
  }),
  ralph: (units) => ({
    "fix_plan.md": `## High Priority\n${lines(units, (n) => `- [ ] Do ${n}\n  - A note`)}`,
  }),
  "ralph-prd": (units) => ({
    "prd.json": JSON.stringify({
      userStories: times(units, (n) => ({ id: `US-${n}`, title: `Do ${n}`, priority: n })),
    }),
  }),
  "task-master": (units) => ({
    "tasks.json": JSON.stringify({
      master: {
        tasks: times(units / 5, (id) => ({
          id,
          title: "Part",
          dependencies: id > 1 ? [id - 1] : [],
          subtasks: times(5, (n) => ({ id: n, title: `Do ${n}`, dependencies: n > 1 ? [n - 1] : [] })),
        })),
      },
    }),
  }),
  "backlog-md": (units) =>
    Object.fromEntries(
      times(units, (n) => [
        `backlog/tasks/task-${n} - Do.md`,
        `---\nid: task-${n}\ntitle: Do ${n}\nstatus: To Do\ndependencies: [${n > 1 ? `task-${n - 1}` : ""}]\n---\nText\n`,
      ]),
    ),
  github: (units) => ({
    "issues.json": JSON.stringify(
      times(units, (number) => ({ number, title: "Do", state: "OPEN", blockedBy: [{ number: number - 1 }] })),
    ),
  }),
  jira: (units) => ({
    "jira.csv": `Summary,Issue key,Inward issue link (Blocks)\n${lines(units, (n) => `Do ${n},A-${n},A-${n - 1}`)}`,
  }),
  linear: (units) => ({
    "linear.csv": `ID,Title,Status,Parent issue,Blocked by\n${lines(units, (n) => `A-${n},Do ${n},Todo,,A-${n - 1}`)}`,
  }),
};

/** How long each kind of plan takes to import, and then to import again, beside a tenth of it. */
export async function plans(folder: string): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  for (const [format, write] of Object.entries(KINDS)) {
    const [baselineMeasured = 0, measured = 0] = await medians(
      1,
      [UNITS, 10 * UNITS].map((units) => () => importTwice(folder, format, write(units), units)),
    );
    comparisons.push({
      work: `importing ${10 * UNITS} units of ${format}`,
      measured,
      baseline: "a tenth of that",
      baselineMeasured,
      unit: "ms",
      limit: 12,
    });
  }
  return comparisons;
}

async function importTwice(folder: string, format: string, files: Files, units: number): Promise<number> {
  const cwd = mkdtempSync(join(folder, "plan-"));
  mkdirSync(join(cwd, ".tx"));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }

  const [path = ""] = Object.keys(files)[0]?.split("/") ?? [];
  const load = (): void => {
    const report = JSON.parse(runNode([CLI, "import", path, "--json"], cwd));
    if (report.files[0].format !== format || report.outlook.runs !== units)
      throw new Error(`${format} gave ${report.outlook.runs} runs of ${report.files[0].format}`);
  };
  return timeCall(() => [load(), load()]).finally(() => rmSync(cwd, { recursive: true }));
}
