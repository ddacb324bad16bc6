// Stands in for claude in the tutorial: it does that plan's three tasks, and prints what claude would.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";

const prompt = readFileSync(0, "utf8");
const testOf = (name, call, expected) => `import assert from "node:assert/strict";
import test from "node:test";
import { ${name} } from "../${name}.js";

test("${name}", () => assert.equal(${call}, "${expected}"));
`;
const limit = prompt.includes("40 characters") ? 40 : 20;

const TASKS = {
  accents: () => ({
    summary: "slug strips accents.",
    files: {
      "slug.js": readFileSync("slug.js", "utf8").replace(
        "title.",
        'title.normalize("NFD").replace(/\\p{M}/gu, "").',
      ),
      "test/accents.test.js": testOf("slug", 'slug("Crème brûlée")', "creme-brulee"),
    },
  }),
  shorten: () => ({
    summary: "Added shorten, which cuts at a hyphen.",
    files: {
      "shorten.js": `export const shorten = (slug, max) =>
  slug.length <= max ? slug : slug.slice(0, max + 1).replace(/-?[^-]*$/, "");\n`,
      "test/shorten.test.js": testOf("shorten", 'shorten("one-two-three", 9)', "one-two"),
    },
  }),
  command: () => ({
    summary: `Added cli.js, which prints up to ${limit} characters.`,
    files: {
      "cli.js": `import { shorten } from "./shorten.js";
import { slug } from "./slug.js";

console.log(shorten(slug(process.argv[2]), ${limit}));\n`,
    },
  }),
};

const print = (record) => console.log(JSON.stringify({ ...record, session_id: `session-${process.pid}` }));
let calls = 0;
function useTool(name, input, run) {
  const id = `call-${++calls}`;
  print({ type: "assistant", message: { content: [{ type: "tool_use", id, name, input }] } });
  print({ type: "user", message: { content: [{ type: "tool_result", tool_use_id: id, content: run() }] } });
}

const { summary, files } = TASKS[process.env.TX_TASK_ID]();
print({ type: "system", subtype: "init" });
for (const [path, content] of Object.entries(files)) {
  useTool("Write", { file_path: path }, () => writeFileSync(path, content) ?? "Written.");
}
useTool("Bash", { command: "npm test" }, () => `exit ${spawnSync("npm", ["test"]).status}`);
execFileSync("tx", ["done", "--summary", summary]);
print({ type: "result", subtype: "success", is_error: false, result: summary, total_cost_usd: 0.1 });
