import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gitProject, together, WRITE_OWN_FILE } from "../support/git-project.js";
import { untilNote } from "../support/project.js";
import { isAlive, until } from "../support/wait.js";

const NOTE_TREE = `git rev-parse 'HEAD^{tree}' >> "$NOTES/trees"`;

async function withTasks(titles, files) {
  const project = gitProject(files);
  const ids = [];
  for (const title of titles) ids.push(await project.add(title));
  const queued = (amount) =>
    until(
      async () =>
        (await project.client.queue.list()).filter(({ state }) => state === "queued").length === amount,
    );
  const trees = (range) =>
    project
      .git(...range, "--format=%T", "main")
      .split("\n")
      .slice(0, -1);
  return { ...project, ids, queued, tips: () => trees(["reflog"]), commits: () => trees(["log"]) };
}

describe("the queue", () => {
  test("frees a worker once it has submitted, shows what waits, and slows launching when it grows long", async () => {
    const project = await withTasks(["a", "b", "c", "d", "e", "f"]);
    const swarm = project.swarm(
      "--drain",
      "--verify",
      `${untilNote("go")}; ${NOTE_TREE}`,
      "--exec",
      WRITE_OWN_FILE,
    );
    await project.queued(4);
    await until(async () => (await project.json("queue"))[0].activity?.startsWith("checking"));

    const status = await project.json("status");
    expect([status.workers.map((worker) => worker.status), status.queue.length, status.tasks.active]).toEqual(
      [["idle"], 4, 4],
    );
    expect((await project.tx("queue")).stdout).toMatch(
      new RegExp(`${project.ids[0]} +a +checking .*\\n${project.ids[1]} +b +queued`),
    );
    expect((await project.tx("status")).stdout).toContain("Queue");
    project.note("go");

    expect([(await swarm.ended).code, project.subjects().length]).toEqual([0, 7]);
    expect(project.notes("trees").length).toBeLessThan(6);
    expect(project.notes("trees")).toEqual(expect.arrayContaining(project.tips()));
    expect(await project.json("queue")).toEqual([]);
  });

  test("with --batch 1 checks every commit, side by side, and no more at once than --checks", async () => {
    const project = await withTasks(["a", "b", "c", "d"]);
    const check = `touch "$NOTES/in-$TX_SLOT"; ls "$NOTES" | grep -c ^in- >> "$NOTES/at-once"
      until grep -q 2 "$NOTES/at-once"; do sleep 0.02; done; ${NOTE_TREE}; rm "$NOTES/in-$TX_SLOT"`;

    await project.drain(
      "-n",
      "4",
      "--batch",
      "1",
      "--checks",
      "2",
      "--verify",
      check,
      "--exec",
      WRITE_OWN_FILE,
    );

    expect(project.notes("trees").sort()).toEqual(project.commits().sort());
    expect([project.commits().length, Math.max(...project.notes("at-once"))]).toEqual([4, 2]);
  });

  test("splits a failed batch, and sends back only the change at fault, with its own output", async () => {
    const project = await withTasks(["a", "b", "bad", "c", "d", "e"]);
    const check = `${untilNote("go")}; if [ -e bad.txt ]; then echo "broken among" *.txt; exit 1; fi; ${NOTE_TREE}`;
    const swarm = project.swarm(
      "--drain",
      "-n",
      "6",
      "--checks",
      "1",
      "--max-attempts",
      "1",
      "--verify",
      check,
      "--exec",
      `${WRITE_OWN_FILE}; ${together(6)}`,
    );
    await project.queued(6);
    project.note("go");
    const { code, events } = await swarm.ended;

    const failures = events("run.ended").filter(({ reason }) => reason !== "succeeded");
    expect([code, failures]).toMatchObject([
      1,
      [{ title: "bad", reason: "verify_failed", message: expect.stringContaining("broken among") }],
    ]);
    expect([events("run.started").length, project.files().length]).toEqual([6, 6]);
    expect(project.notes("trees")).toEqual(expect.arrayContaining(project.tips()));
  });

  test("runs each change's own check on the tree that lands, as its own task", async () => {
    const project = gitProject();
    const verify = `test -e "$TX_TASK_TITLE.txt" && echo "$TX_TASK_TITLE $(git rev-parse 'HEAD^{tree}')" >> "$NOTES/own"`;
    for (const title of ["a", "b", "c"]) await project.add(title, { verify });

    expect((await project.drain("-n", "3", "--exec", `${WRITE_OWN_FILE}; ${together(3)}`)).code).toBe(0);

    const tips = project.git("reflog", "--format=%T", "main").split("\n").reverse();
    const firstWith = (title) => tips.find((tree) => project.files(tree).includes(`${title}.txt`));
    expect(project.notes("own")).toEqual(
      expect.arrayContaining(["a", "b", "c"].map((title) => `${title} ${firstWith(title)}`)),
    );
  });

  test("shows a check only what will land, in a folder that keeps its dependencies", async () => {
    const project = await withTasks(["a", "b"], { ".gitignore": "*.cache\ndeps/\n" });
    const setup = 'mkdir -p deps; echo 1 > deps/one; basename "$PWD" >> "$NOTES/set-up"';
    const check = "test -e deps/one && ! ls *.cache && touch check.cache";

    const { code } = await project.drain(
      "--batch",
      "1",
      "--setup",
      setup,
      "--verify",
      check,
      "--exec",
      `${WRITE_OWN_FILE}; touch agent.cache`,
    );

    expect([code, project.notes("set-up").filter((name) => name.startsWith("check"))]).toEqual([
      0,
      ["check-1"],
    ]);
  });

  test("starts a task only from its blockers' landed work, and --max-runs strands no change", async () => {
    const project = await withTasks(["a"]);
    await project.add("b", { blockedBy: project.ids });
    await project.add("c", { blockedBy: project.ids, score: -1 });
    const { events } = await project.drain(
      "--max-runs",
      "2",
      "--verify",
      "sleep 0.2",
      "--exec",
      `${WRITE_OWN_FILE}; cat a.txt`,
    );
    expect([events("swarm.ended")[0].completed, project.subjects()]).toEqual([2, ["Start", "a", "b"]]);
  });

  test("costs no attempt for the conflicts that agents resolve", async () => {
    const project = await withTasks(["a", "b", "c"], { list: "" });
    const agent = `${WRITE_OWN_FILE}; ls *.txt > list; ${together(3)}`;
    expect(
      (await project.drain("-n", "3", "--max-attempts", "1", "--verify", "true", "--exec", agent)).code,
    ).toBe(0);
    expect(project.read("list")).toBe("a.txt\nb.txt\nc.txt\n");
  });
});

describe("just before a landing", () => {
  async function whileChecked(meanwhile) {
    const project = await withTasks(["a"]);
    const [id] = project.ids;
    const swarm = project.swarm(
      "--drain",
      "--max-attempts",
      "1",
      "--verify",
      `echo $$ >> "$NOTES/pids"; ${untilNote("go")}`,
      "--exec",
      WRITE_OWN_FILE,
    );
    await until(() => project.notes("pids").length);
    await meanwhile(project, id);
    project.note("go");
    const { events } = await swarm.ended;
    expect([project.subjects(), project.notes("pids").some(isAlive)]).toEqual([["Start"], false]);
    return events("run.ended");
  }

  test("a new check is found, and must pass", async () => {
    expect(await whileChecked((project, id) => project.json("verify", "set", id, "false"))).toMatchObject([
      { reason: "verify_failed" },
    ]);
  });

  test("a new blocker is found, and costs no attempt", async () => {
    const block = async (project, id) => {
      await project.json("worker", "stop");
      const blocker = await project.add("later");
      await project.json("block", id, blocker);
    };
    expect(await whileChecked(block)).toMatchObject([{ reason: "blocked", taskStatus: "ready" }]);
  });

  test("a deletion by an import is found", async () => {
    const remove = (project, id) => {
      project.write(
        "pulled.jsonl",
        JSON.stringify({ op: "delete", id, ts: new Date(Date.now() + 1000).toISOString() }),
      );
      return project.json("sync", "import", "--path", "pulled.jsonl");
    };
    expect(await whileChecked(remove)).toMatchObject([{ taskStatus: null }]);
  });
});

describe("the user's repository", () => {
  test("that keeps moving starves no change in silence, nor for ever", async () => {
    const project = await withTasks(["a"]);
    const check = `cd "$TX_PROJECT_DIR" && echo more >> README.md && git commit -qam Mine`;

    const { events } = await project.drain("--verify", check, "--exec", WRITE_OWN_FILE);

    expect(events("notice").map(({ message }) => message)).toContainEqual(
      expect.stringContaining("main keeps moving"),
    );
    expect(await project.task(project.ids[0])).toMatchObject({
      status: "needs_review",
      attempts: 0,
      runs: [{ reason: "land_failed" }],
    });
    expect(project.files(`tx/${project.ids[0]}`)).toContain("a.txt");
  });

  test("that has stopped moving gets the finished work, by what `tx why` suggests, with no second agent", async () => {
    const project = await withTasks(["a"]);
    const check = `test -e "$NOTES/calm" || { cd "$TX_PROJECT_DIR"; echo more >> README.md; git commit -qam Mine; }`;
    const agent = `echo ran >> "$NOTES/agents"; ${WRITE_OWN_FILE}`;
    await project.drain("--verify", check, "--exec", agent);
    project.note("calm");

    const [, command] = /`tx ([^`]+)`/.exec((await project.tx("why", project.ids[0])).stdout);
    await project.json(...command.split(" "));
    await project.drain("--exec", agent);

    expect([project.has("a.txt"), project.notes("agents")]).toEqual([true, ["ran"]]);
  });

  test("that changes its branch while it is locked gets the work on the target alone", async () => {
    const project = await withTasks(["a"]);
    project.git("branch", "mine");
    project.write(".git/index.lock", "");
    const swarm = project.swarm("--drain", "--exec", WRITE_OWN_FILE);
    await until(() => swarm.stdout.includes("index.lock"));
    project.git("symbolic-ref", "HEAD", "refs/heads/mine");
    rmSync(join(project.dir, ".git/index.lock"));

    await swarm.ended;
    expect([project.subjects(), project.subjects("mine")]).toEqual([["Start", "a"], ["Start"]]);
  });

  test("has what its post-merge hook started ended with the swarm", async () => {
    const project = await withTasks(["a"]);
    project.hook("post-merge", 'sleep 600 & echo $! > "$NOTES/pids"');
    expect([
      (await project.drain("--exec", WRITE_OWN_FILE)).code,
      project.notes("pids").map(isAlive),
    ]).toEqual([0, [false]]);
  });
});
