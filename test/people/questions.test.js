import { describe, expect, test } from "vitest";
import { runWorker } from "../../index.js";
import { fakeClaudeProject, SUCCEED } from "../support/fake-claude.js";
import { gitProject } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";
import { isAlive, until } from "../support/wait.js";

describe("a question", () => {
  const ASK =
    'init(); say("Hm."); await new Promise((done) => spawn("tx", ["ask", "Which port?"]).on("exit", done));';

  test.each([
    ["ends its turn", "result();"],
    ["would go on for ever", "await hang();"],
  ])(
    "from an agent that then %s parks the task, frees the worker, and is resumed with the answer",
    async (_, ending) => {
      const project = fakeClaudeProject(`if (launch === 1) { ${ASK} ${ending} } else { ${SUCCEED} }`);
      const [id, other] = [await project.add("Stuck", { score: 1 }), await project.add("Other")];
      project.swarm("--max-attempts", "1", "--grace", "300ms");
      await until(async () => (await project.task(other)).status === "done");

      expect(await project.task(id)).toMatchObject({
        status: "needs_review",
        attempts: 0,
        claimedBy: null,
        runs: [{ reason: "asked" }],
      });
      expect(await project.json("attention")).toMatchObject([
        { kind: "question", id, message: "Which port?", command: `tx answer ${id} TEXT` },
      ]);
      expect(isAlive(project.launches()[0].pid)).toBe(false);

      await project.json("answer", id, "8080");
      await until(async () => (await project.task(id)).status === "done");
      const [first, , resumed] = project.launches();
      expect(resumed).toMatchObject({
        args: expect.arrayContaining([`session-${first.pid}`]),
        prompt: expect.stringContaining("Which port?\n  Answer: 8080"),
      });
      expect(resumed.prompt).not.toContain("What went wrong");
    },
  );

  test("is not undone by exiting 0, and lapses when the task is reset", async () => {
    const project = scratchProject();
    const id = await project.add("Asks");

    expect((await project.drain("--exec", "tx ask Why")).events("swarm.ended")).toMatchObject([
      { completed: 0, failed: 0 },
    ]);
    await project.json("reset", id);

    expect(await project.json("attention")).toEqual([]);
    expect(await project.tx("answer", id, "Because")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no open question"),
    });
  });
});

describe("attention", () => {
  test("lists every kind of wait, each given once to the notify command and settled by its own command", async () => {
    const project = scratchProject();
    project.write(".tx/config.toml", `notify = 'cat >> "$NOTES/told"'\n`);
    await project.json("gate", "create", "the gate");
    for (const title of ["asks", "fails", "decides"]) await project.add(title);
    const agent =
      'case $TX_TASK_TITLE in asks) tx ask "How?";; fails) false;; *) tx decision add "Use tabs";; esac';
    await project.drain("--exec", agent, "--max-attempts", "1", "--land", "review");

    const items = await project.json("attention");
    expect(items.map(({ kind }) => kind)).toEqual(["question", "gate", "review", "failure", "decision"]);
    const told = project.notes("told").map((line) => JSON.parse(line));
    expect(told.map(({ kind }) => kind).sort()).toEqual([...items.map(({ kind }) => kind), "swarm"].sort());
    for (const item of items) expect(told).toContainEqual(expect.objectContaining(item));

    const script = items.map(({ command }) => command).join(" && ");
    const { code, stderr } = await project.run("sh", ["-c", `PATH="$(echo .tx/bin/*):$PATH"; ${script}`])
      .ended;
    expect([code, stderr, await project.json("attention")]).toEqual([0, "", []]);
  });

  test("survives a notify command that fails, and says so", async () => {
    const project = scratchProject();
    project.write(".tx/config.toml", '[worker]\nnotify = "exit 3"\n');
    expect(await project.tx("decision", "add", "Use tabs")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("the notify command exited with code 3"),
    });
  });
});

describe("a handoff", () => {
  test("to a profile passes on the worktree and the notes, at no cost", async () => {
    const project = gitProject();
    project.write(
      ".tx/config.toml",
      `[agents.reviewer]\ncommand = "sh"\nargs = ["-c", 'cp draft final; cat > "$NOTES/prompt"']\n`,
    );
    const id = await project.add("Two hands");

    const agent =
      'echo work > draft; tx checkpoint --note "API done"; tx handoff "$TX_TASK_ID" --to reviewer --note "UI next"';
    expect((await project.drain("--exec", agent, "--max-attempts", "1")).code).toBe(0);

    expect(await project.task(id)).toMatchObject({
      lastCheckpoint: { note: "UI next" },
      runs: [{ agent: "reviewer" }, { reason: "handed_off" }],
    });
    expect([project.read("final"), project.notes("prompt")]).toEqual([
      "work\n",
      expect.arrayContaining(["- API done", "- UI next"]),
    ]);
  });

  test("to a worker keeps the task for that worker", async () => {
    const { client, json, add, where } = scratchProject();
    const [id, named] = [await add("For a loop"), await add("For a hook")];
    await client.claims.claim(id, "first");

    expect(await json("handoff", id, "--to", "second")).toMatchObject({ claimedBy: "second", agent: null });
    await client.tasks.handoff(named, "reviewer");
    expect(await client.claims.next("third")).toBeNull();
    await expect(client.claims.claim(id, "first")).rejects.toMatchObject({ code: "already_claimed" });
    expect((await client.claims.next("second")).task.id).toBe(id);
    expect(await client.claims.next("second")).toBeNull();

    const options = {
      ...where,
      drain: true,
      signal: new AbortController().signal,
      execute: () => ({ success: true }),
    };
    expect(
      [await runWorker(options), await runWorker({ ...options, name: "reviewer" })].map(
        ({ completed }) => completed,
      ),
    ).toEqual([0, 1]);
  });

  test("cannot go on for ever", async () => {
    const project = scratchProject();
    project.write(
      ".tx/config.toml",
      '[agents.again]\ncommand = "sh"\nargs = ["-c", "tx handoff --to again"]\n',
    );
    const id = await project.add("Hot potato");

    await project.drain("--agent", "again", "--max-attempts", "1");
    expect((await project.runs(id)).map(({ reason }) => reason)).toEqual([
      ...Array(5).fill("handed_off"),
      "exit",
    ]);
  });
});

describe("history and restore", () => {
  test("history says who changed what", async () => {
    const project = scratchProject();
    const id = await project.add("Old");
    await project.json("update", id, "--title", "New", "--human");
    await project.drain("--exec", 'tx score "$TX_TASK_ID" 7');
    const [run] = await project.runs(id);
    await project.json("delete", id);

    expect(await project.json("history", id.slice(0, 10))).toMatchObject([
      { eventType: "task.created", actor: "agent", runId: null },
      { eventType: "task.updated", actor: "human", metadata: { title: { from: "Old", to: "New" } } },
      { eventType: "run.started", actor: "system" },
      { eventType: "task.updated", actor: "agent", runId: run.id, metadata: { score: { from: 0, to: 7 } } },
      { eventType: "run.ended" },
      { eventType: "task.completed" },
      { eventType: "task.deleted" },
    ]);
    expect((await project.tx("history")).stdout).toContain("title: Old → New");
  });

  test("restore brings back a subtree as it was, and links whose other end comes back later", async () => {
    const { client, add, task, tx } = scratchProject();
    const blocker = await add("Blocker");
    const epic = await add("Epic", { labels: ["a"], metadata: { k: 1 }, verify: "true", score: 3 });
    const first = await add("First", { parentId: epic });
    await add("Second", { parentId: epic, blockedBy: [first, blocker] });
    const after = await add("After", { blockedBy: [epic] });
    await client.tasks.done(first);
    await client.tasks.checkpoint(epic, "Halfway");
    const snapshot = async () =>
      (await client.tasks.list())
        .map(({ updatedAt: _, children, ...rest }) => ({ ...rest, children: children.sort() }))
        .sort((a, b) => a.id.localeCompare(b.id));
    const before = await snapshot();

    await client.tasks.delete(epic, { cascade: true });
    await client.tasks.delete(blocker);
    expect((await task(after)).isReady).toBe(true);
    await client.tasks.restore(epic);
    await client.tasks.restore(blocker);

    expect([await snapshot(), (await task(epic)).lastCheckpoint.note]).toEqual([before, "Halfway"]);
    expect(await tx("restore", epic)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("is not deleted"),
    });
  });

  test("restore leaves out a link that would now make a cycle, and says so", async () => {
    const { client, add } = scratchProject();
    const a = await add("A");
    const b = await add("B", { blockedBy: [a] });
    const c = await add("C", { blockedBy: [b] });
    await client.tasks.delete(b);
    await client.tasks.block(a, c);

    expect((await client.tasks.restore(b)).warnings).toEqual([expect.stringContaining("cycle")]);
  });
});
