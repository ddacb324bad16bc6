import { expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { withRepository } from "../support/git-project.js";
import { txInTerminal } from "../support/terminal.js";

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
async function nightOf(size) {
  const project = withRepository(fakeClaudeProject(AGENT), {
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

test("a night of 40 tasks is settled with the commands on one screen of its report", async () => {
  const night = await nightOf(40);
  const { ids } = night;

  const { code, stdout, stderr } = await night.work();
  const report = await night.json("report");

  expect(code).toBe(1);
  expect(stderr).toContain(`Which port?  1. 8080  2. 3000, or any free one  tx answer ${ids.Port} NUMBER`);
  expect(stdout).toMatch(
    /Needs you \(2\).*Failed \(4\).*Landed \(31, \+31 -0\).*Left \(3\).*Time and cost.*\n31 done, 4 failed/s,
  );
  expect(report.waiting.filter(({ kind }) => kind !== "held_up")).toMatchObject([
    {
      kind: "question",
      id: ids.Port,
      choices: ["8080", "3000, or any free one"],
      holdsUp: [ids["After port"]],
    },
    { kind: "review", id: ids.Prune, cause: expect.stringContaining("test/old.test.js") },
  ]);
  const failure = (title) => report.failed.find(({ id }) => id === ids[title]);
  expect(failure("Sum 1")).toMatchObject({
    lines: ["FAIL sum.test.js", expect.stringMatching(/^AssertionError: expected \d+ to equal 4$/)],
    holdsUp: [ids["After sum"], ids["After that"]],
    attempts: 2,
  });
  expect([failure("Sum 2").group, failure("Sum 3").group]).toEqual(Array(2).fill(failure("Sum 1").group));
  expect(failure("Crash").group).not.toBe(failure("Sum 1").group);
  expect(failure("Crash").cause).toContain("TypeError: Cannot read properties");
  expect(report.incidents.map(({ kind }) => kind).sort()).toEqual(["flaky", "limit"]);
  for (const { commit, title, size, summary } of report.landed) {
    expect(night.git("log", "-1", "--format=%s", commit)).toBe(title);
    expect({ size, summary }).toEqual({
      size: { files: 1, insertions: 1, deletions: 0 },
      summary: "reported",
    });
  }
  expect(report.usage).toMatchObject({
    runs: report.timeline.length,
    costUsd: (await night.json("usage")).total.costUsd,
  });

  const terminal = txInTerminal(night, ["report"], { columns: 80, rows: 52 });
  await terminal.ended;
  const screen = terminal.text();
  expect(screen).toMatch(
    /^So far: 2 need you, 4 failed, 31 landed, 3 left\n.*2\. 3000.*│ AssertionError.*Along the way/s,
  );
  for (const words of ["is flaky", "claude was paused", "test/old.test.js"]) expect(screen).toContain(words);

  const commands = screen.match(/tx (answer|retry|review approve) [^\n·]+/g);
  expect(commands).toHaveLength(4);
  for (const command of commands) {
    const words = command.trim().replace("NUMBER", "2").split(" ").slice(1);
    expect((await night.tx(...words, ...(words[0] === "retry" ? ["--note", "Do it right"] : []))).code).toBe(
      0,
    );
  }
  expect((await night.work()).code).toBe(0);
  expect(await night.json("report", "--since", "1h")).toMatchObject({
    waiting: [],
    failed: [],
    left: [],
    landed: { length: 40 },
  });
  expect(night.read("Port.txt")).toBe("3000, or any free one\n");
});
