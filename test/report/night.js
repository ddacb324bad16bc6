import { fakeClaudeProject } from "../support/fake-claude.js";
import { withRepository } from "../support/git-project.js";

/** What the agent does goes by its task's title. It mends its ways when a person tells it something. */
const AGENT = `
  const title = env.TX_TASK_TITLE, name = title.replaceAll(" ", "-"), isTold = /What a person asks|Answer: /.test(prompt);
  const once = (key) => !fs.existsSync(env.NOTES + "/" + key) && (note(key, "met"), true);
  init();
  if (title === "Limit" && once("limit")) return providerError(429, "rate_limit", "Rate limit reached for requests");
  say("Working.");
  if (title === "Port" && !isTold) {
    await new Promise((end) => spawn("tx", ["ask", "Which port?", "--choice", "8080", "--choice", "3000, or any free one"]).on("exit", end));
    return result();
  }
  if (title === "Crash" && !isTold) {
    console.error("starting\\nTypeError: Cannot read properties of undefined (reading 'rows')\\n    at load (db.js:3:9)");
    process.exit(1);
  }
  if (title === "Prune") fs.rmSync("test/old.test.js", { force: true });
  fs.writeFileSync(name + ".txt", (title.startsWith("Sum") && !isTold ? "wrong" : (/Answer: (.*)/.exec(prompt)?.[1] ?? "right")) + "\\n");
  report();
  result({ total_cost_usd: 0.25, modelUsage: { model: { inputTokens: 1000, outputTokens: 200 } } });`;

/** As a test runner does, it says why it fails long before it ends. */
const SUM_CHECK = (name) =>
  `grep -q right ${name}.txt || { echo "FAIL sum.test.js"; echo "AssertionError: expected $$ to equal 4"; seq -f "  ok %g - another test" 300; echo "npm error code 1"; exit 1; }`;

/** A night of so many tasks, of which a few go wrong in each of the usual ways. Returns the ids by title. */
export async function nightOf(size, options) {
  const project = withRepository(fakeClaudeProject(AGENT, options), {
    "test/old.test.js": "test('old', () => {});\n",
  });
  const ids = {};
  const add = async (title, fields) => (ids[title] = await project.add(title, fields));

  for (const name of ["Sum-1", "Sum-2", "Sum-3"])
    await add(name.replace("-", " "), { verify: SUM_CHECK(name) });
  for (const title of ["Port", "Crash", "Prune", "Limit"]) await add(title);
  await add("Flaky", {
    verify: 'mkdir "$NOTES/flaked" 2>/dev/null && echo "Error: socket hang up" && exit 1; true',
  });
  await add("After sum", { blockedBy: [ids["Sum 1"]] });
  await add("After that", { blockedBy: [ids["After sum"]] });
  await add("After port", { blockedBy: [ids.Port] });
  for (let number = Object.keys(ids).length + 1; number <= size; number++) await add(`Plain ${number}`);

  const work = () =>
    project.tx(
      "worker",
      "start",
      "--drain",
      "-n",
      "4",
      "--agent",
      "claude",
      "--max-attempts",
      "2",
      "--protect",
      "test/**",
      "--retry-delay",
      "10ms",
    );
  return { ...project, ids, work };
}
