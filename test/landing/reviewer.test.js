import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { gitProject, WRITE_OWN_FILE, withRepository } from "../support/git-project.js";
import { ROOT } from "../support/project.js";
import { until } from "../support/wait.js";

const APPROVE = "tx review approve $TX_TASK_ID";
const REJECT = 'tx review reject $TX_TASK_ID --reason "It needs a second line"';
const ADD_A_LINE = 'echo line >> work.txt; cp $TX_PROMPT_FILE "$NOTES/author.md"';

/** A project with an agent named critic, which is a shell script. */
function withCritic(script, project = gitProject()) {
  const earlier = project.has(".tx/config.toml") ? project.read(".tx/config.toml") : "";
  project.write(
    ".tx/config.toml",
    `${earlier}[agents.critic]\ncommand = "sh"\nargs = ["-c", ${JSON.stringify(script)}]\n`,
  );
  return project;
}

const reviewed = (project, script, ...flags) =>
  project.drain("--reviewer", "critic", "--exec", script, ...flags);
const story = async (project, id) =>
  (await project.runs(id)).map(({ agent, reason }) => `${agent} ${reason}`);

describe("a reviewer", () => {
  test("reads the task, the diff and the code, sends it back with a reason, and has its own writing thrown away", async () => {
    const project = withCritic(
      `cat > "$NOTES/reviewer.md"; echo mine > mine.txt; if [ $(wc -l < work.txt) = 2 ]; then echo x > work.txt; ${APPROVE}; else ${REJECT}; fi`,
    );
    const id = await project.add("Write two lines", {
      verify: "! test -e mine.txt && grep -q line work.txt",
    });

    expect((await reviewed(project, ADD_A_LINE, "--max-attempts", "1")).code).toBe(0);

    expect(await story(project, id)).toEqual([
      "exec submitted",
      "critic rejected",
      "exec submitted",
      "critic succeeded",
    ]);
    expect((await project.runs(id)).map(({ verdict }) => verdict)).toEqual([
      null,
      "rejected",
      null,
      "approved",
    ]);
    expect([project.files(), project.read("work.txt")]).toEqual([["README.md", "work.txt"], "line\nline\n"]);
    expect(project.notes("author.md").join("\n")).toContain("It needs a second line");
    expect(project.notes("reviewer.md").join("\n")).toMatch(/Write two lines.*\+line.*\+line/s);
    expect(project.git("log", "-1", "--format=%B")).toContain("Tx-Agent: exec");
    expect((await project.json("report")).landed).toMatchObject([{ id, agent: "exec" }]);
  });

  test("leaves it to a person after three rejections", async () => {
    const project = withCritic(REJECT);
    const id = await project.add("Never enough");

    expect((await reviewed(project, ADD_A_LINE)).code).toBe(1);

    expect(await project.task(id)).toMatchObject({
      status: "review",
      attempts: 0,
      statusReason: expect.stringContaining("rejected it 3 times"),
    });
    expect((await project.tx("review", "approve", id)).code).toBe(0);
    expect(project.read("work.txt")).toBe("line\nline\nline\n");
  });

  test.each([
    ["says nothing", "true", []],
    ["crashes", "exit 3", []],
    ["stalls", "sleep 60", ["--idle-timeout", "1s"]],
  ])("that %s leaves it to a person, with no attempt spent", async (_, script, flags) => {
    const project = withCritic(script);
    const id = await project.add("Unjudged");

    expect((await reviewed(project, WRITE_OWN_FILE, ...flags)).code).toBe(1);

    expect(await project.task(id)).toMatchObject({
      status: "review",
      attempts: 0,
      statusReason: expect.stringContaining("critic gave no verdict"),
    });
    expect([project.files(), (await project.runs(id)).length]).toEqual([["README.md"], 2]);
  });

  test("can judge only its own change, and an author none", async () => {
    const tries = (who, ...commands) =>
      commands.map((command) => `tx ${command} 2>> "$NOTES/${who}";`).join(" ");
    const project = gitProject();
    const other = await project.add("Other");
    await project.drain("--exec", WRITE_OWN_FILE, "--land", "review");
    withCritic(
      `${tries("critic", `review approve ${other}`, `review reject ${other} --reason No`, "done")} ${APPROVE}`,
      project,
    );
    const id = await project.add("Own");

    await reviewed(
      project,
      `${WRITE_OWN_FILE}; ${tries("author", "review approve $TX_TASK_ID", "review reject $TX_TASK_ID --reason No")} true`,
    );

    const refusals = (who) => project.notes(who).filter((line) => line.includes("may not")).length;
    expect([refusals("author"), refusals("critic")]).toEqual([2, 3]);
    expect([(await project.task(id)).status, (await project.task(other)).status]).toEqual(["done", "review"]);
  });

  test("comes before a person's review, and is owed whichever swarm goes on", async () => {
    const project = withCritic(APPROVE);
    const id = await project.add("Twice");

    await reviewed(project, WRITE_OWN_FILE, "--land", "review", "--max-runs", "1");
    expect((await project.drain("--exec", "false")).code).toBe(0);

    expect(await story(project, id)).toEqual(["exec submitted", "critic review"]);
    expect((await project.tx("review", "approve", id)).code).toBe(0);
    expect(project.has("Twice.txt")).toBe(true);
  });

  test("is asked again after its supervisor is killed, and the work is not done again", async () => {
    const project = withCritic(
      `if [ -e "$NOTES/asked" ]; then ${APPROVE}; else touch "$NOTES/asked"; sleep 60; fi`,
    );
    const id = await project.add("Interrupted");
    const swarm = project.swarm("--reviewer", "critic", "--exec", WRITE_OWN_FILE);
    await until(() => project.has("../tmp/asked"));
    swarm.child.kill("SIGKILL");
    await swarm.ended;

    expect((await reviewed(project, "false")).code).toBe(0);
    expect(await story(project, id)).toEqual(["exec submitted", "critic orphaned", "critic succeeded"]);
  });

  test("that is a model starts afresh, is reminded once and waited for at a limit, while the author resumes", async () => {
    const project = withRepository(
      fakeClaudeProject('init(); fs.appendFileSync("work.txt", "line\\n"); report(); result();'),
    );
    const script = `init(); const judge = (...words) => new Promise((done) => spawn("tx", ["review", ...words]).on("exit", done));
      if (launch === 2) providerError(429, "rate_limit", "Rate limited");
      else if (launch === 3) { say("Looks odd."); result(); }
      else { say("So."); await judge(...(launch === 4 ? ["reject", "--reason", "Again"] : ["approve"]), env.TX_TASK_ID); result(); }`;
    const args = JSON.stringify([join(ROOT, "test/fakes/claude.js"), script]);
    project.write(
      ".tx/config.toml",
      `${project.read(".tx/config.toml")}[agents.critic]\ndriver = "claude"\ncommand = "node"\nargs = ${args}\n`,
    );
    const id = await project.add("Models");

    expect((await project.drain("--reviewer", "critic", "--model", "big")).code).toBe(0);

    expect(await story(project, id)).toEqual([
      "claude submitted",
      "critic rate_limited",
      "critic rejected",
      "claude submitted",
      "critic succeeded",
    ]);
    const launches = project.launches();
    expect(launches.map((launch) => launch.args.includes("--resume"))).toEqual([
      false,
      false,
      false,
      true,
      true,
      false,
    ]);
    expect(launches.map((launch) => launch.args.includes("big"))).toEqual([
      true,
      false,
      false,
      false,
      true,
      false,
    ]);
    expect(launches[4].args).toContain(`session-${launches[0].pid}`);
  });

  test.each([
    [["--reviewer", "nobody"], 'unknown agent \\"nobody\\"'],
    [["--reviewer", "critic", "--isolation", "none"], "--reviewer need a git repository"],
  ])("is refused at the start with %s", async (flags, message) => {
    const project = withCritic(APPROVE);
    const id = await project.add("One");

    const { stderr } = await project.drain("--exec", "true", ...flags);
    expect([stderr, await project.runs(id)]).toEqual([expect.stringContaining(message), []]);
  });
});
