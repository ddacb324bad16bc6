/** One task of the demo, with what its scripted agent does. */
export interface Step {
  key: string;
  title: string;
  after?: string[];
  verify?: string;
  files?: Record<string, string>;
  /** A line that it adds to the README. Two that do so at once will conflict. */
  readme?: string;
  /** What goes wrong on its first attempt. */
  mishap?: "hang" | "crash" | { files: Record<string, string> };
}

const imports = (module: string, name: string): string => `import { ${name} } from "./${module}.js";\n`;
const expects = (module: string, condition: string): string =>
  `node --input-type=module -e 'import * as m from "./src/${module}.js"; if (!(${condition})) throw new Error("${module} is wrong")'`;

/** Builds `tally`, which draws the commonest words of a text. */
export const PLAN: Step[] = [
  {
    key: "package",
    title: "Set up the package",
    files: { "package.json": '{ "name": "tally", "type": "module", "private": true }\n' },
  },
  {
    key: "sample",
    title: "Write a sample text",
    files: {
      "sample.txt": `A swarm takes a task. The task is claimed, the work is done, and the work is checked.
If a check fails, the task goes back. If the checks pass, the work lands and the swarm takes the next task.\n`,
    },
  },
  {
    key: "words",
    title: "Split text into words",
    after: ["package"],
    verify: expects("words", 'm.words("One, TWO").join() === "one,two"'),
    files: { "src/words.js": "export const words = (text) => text.toLowerCase().match(/[a-z']+/g) ?? [];\n" },
    mishap: { files: { "src/words.js": 'export const words = (text) => text.split(" ");\n' } },
  },
  {
    key: "common",
    title: "List the words to ignore",
    after: ["package"],
    files: { "src/common.js": 'export const common = new Set(["a", "and", "if", "is", "the"]);\n' },
  },
  {
    key: "rank",
    title: "Rank counts",
    after: ["package"],
    files: {
      "src/rank.js":
        "export const rank = (counts, top) => [...counts].sort((a, b) => b[1] - a[1]).slice(0, top);\n",
    },
    mishap: "crash",
  },
  {
    key: "bar",
    title: "Draw a bar",
    after: ["package"],
    files: { "src/bar.js": 'export const bar = (length) => "█".repeat(length * 3);\n' },
    mishap: "hang",
  },
  {
    key: "count",
    title: "Count the words",
    after: ["words", "common"],
    verify: expects("count", 'm.count("the cat, the cat").get("cat") === 2'),
    files: {
      "src/count.js": `${imports("common", "common")}${imports("words", "words")}
export function count(text) {
  const counts = new Map();
  for (const word of words(text)) if (!common.has(word)) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}\n`,
    },
  },
  {
    key: "chart",
    title: "Lay out the chart",
    after: ["bar"],
    files: {
      "src/chart.js": `${imports("bar", "bar")}
export const chart = (rows) => rows.map(([word, times]) => [word.padEnd(8), bar(times), times].join(" ")).join("\\n");\n`,
    },
  },
  {
    key: "report",
    title: "Put the report together",
    after: ["count", "rank", "chart"],
    files: {
      "src/report.js": `${imports("chart", "chart")}${imports("count", "count")}${imports("rank", "rank")}
export const report = (text) => chart(rank(count(text), 4));\n`,
    },
  },
  {
    key: "command",
    title: "Add the command",
    after: ["report", "sample"],
    verify: "node tally.js sample.txt | grep -q '^task'",
    files: {
      "tally.js": `import { readFileSync } from "node:fs";\n${imports("src/report", "report")}
console.log(report(readFileSync(process.argv[2], "utf8")));\n`,
    },
  },
  { key: "usage", title: "Document how to run it", after: ["command"], readme: "Run `node tally.js FILE`." },
  {
    key: "limits",
    title: "Document what it ignores",
    after: ["command"],
    readme: "It ignores common words.",
  },
];
