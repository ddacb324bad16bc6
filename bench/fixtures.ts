import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { CLI, runNode, seededRandom } from "./measure.js";

export const NEW_REPOSITORY = `git init -q -b main && git config user.name Bench && git config user.email bench@example.com &&
  echo .tx > .gitignore && git add --all && git commit -q -m First`;

/** For one with many files. They go straight into a pack, and no `gc` starts in the background. */
export const LARGE_REPOSITORY = `git init -q -b main && git config user.name Bench && git config user.email bench@example.com &&
  git config gc.auto 0 && printf '.tx\\nnode_modules\\n' > .gitignore &&
  git -c core.bigFileThreshold=1 add --all && git commit -q -m First && git gc -q`;

/** An agent that takes no time. */
export const ADD_A_FILE = 'echo "$TX_TASK_ID" > "$TX_TASK_ID.txt"';

export interface Node {
  id: string;
  title: string;
  score: number;
  blockedBy: string[];
}

/** Tasks that wait for no earlier task, for one, two and three, in turn. */
export function graphOf(size: number): Node[] {
  const random = seededRandom(1);
  const idOf = (index: number): string =>
    `tx-${((index * 2654435761) % 2 ** 48).toString(16).padStart(12, "0")}`;
  return Array.from({ length: size }, (_, index) => {
    const first = Math.floor(random() * index);
    const blockers = Array.from({ length: index % 4 }, (_, next) => (first + next) % index);
    return {
      id: idOf(index),
      title: `Task ${index}`,
      score: Math.floor(random() * 1000),
      blockedBy: blockers.map(idOf),
    };
  });
}

/** Makes a project in a new folder by importing a graph of so many tasks, or a list of them. Returns the folder. */
export function projectOf(folder: string, tasks: number | readonly object[], cli = CLI): string {
  const list = join(folder, "graph.json");
  mkdirSync(join(folder, ".tx"), { recursive: true });
  writeFileSync(list, JSON.stringify(typeof tasks === "number" ? graphOf(tasks) : tasks));
  runNode([cli, "import", list], folder);
  rmSync(list);
  return folder;
}

/** Writes so many small source files, spread over some folders. Returns their paths. */
export function fillWithSources(folder: string, files: number, parts = 200): string[] {
  return Array.from({ length: files }, (_, index) => {
    const path = join(folder, `part-${index % parts}/file-${index}.ts`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `export const value = ${index};\n`.repeat(20));
    return path;
  });
}

/** About so many bytes of what claude prints: some words, a tool call and its result of 2 KB, over and over. */
export function transcriptLines(bytes: number): string {
  let text = "";
  for (let turn = 0; text.length < bytes; turn++) {
    const id = `toolu_${turn}`;
    const blocks = [
      ["assistant", { type: "text", text: `Now for step ${turn}, which reads the next file.` }],
      ["assistant", { type: "tool_use", id, name: "Bash", input: { command: `cat src/file-${turn}.ts` } }],
      ["user", { type: "tool_result", tool_use_id: id, content: "export const value = 1;\n".repeat(80) }],
    ];
    for (const [type, block] of blocks)
      text += `${JSON.stringify({ type, message: { content: [block] }, session_id: "bench" })}\n`;
  }
  return text;
}
