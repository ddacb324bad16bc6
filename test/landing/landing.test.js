import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runWorker } from "../../index.js";
import { gitProject, together, WRITE_OWN_FILE } from "../support/git-project.js";
import { untilNote } from "../support/project.js";
import { isAlive, until } from "../support/wait.js";

describe("a task's work", () => {
  test("is committed by tx with trailers, as the user, and fast-forwards their checkout", async () => {
    const project = gitProject();
    const id = await project.add("greeting");

    const { code, events } = await project.drain(
      "--exec",
      `${WRITE_OWN_FILE}; pwd > "$NOTES/cwd"; tx done --summary "Says hello." > /dev/null`,
    );

    const [run] = await project.runs(id);
    expect([code, events("swarm.started")[0].target, run.commit]).toEqual([
      0,
      "main",
      project.git("rev-parse", "main"),
    ]);
    expect(project.git("log", "-1", "--format=%an%n%B")).toBe(
      `Test\ngreeting\n\nSays hello.\n\nTx-Task: ${id}\nTx-Run: ${run.id}\nTx-Agent: exec`,
    );
    expect([project.read("greeting.txt"), ...project.notes("cwd")]).toEqual([
      "greeting\n",
      expect.stringContaining(`${project.home}/.local/state/tx/worktrees/project-`),
    ]);
    expect(project.git("status", "--porcelain", "-uall")).toBe("?? .tx/.gitattributes\n?? .tx/.gitignore");
  });

  test("keeps the agent's own commits, and gives each its trailers", async () => {
    const project = gitProject();
    const id = await project.add("Rest");
    const agent =
      'git switch -qc elsewhere; for n in one two; do echo $n > $n; git add $n; git commit -qm "Add $n" -m "# Not a comment"; done; echo > left';

    expect((await project.drain("--exec", agent)).code).toBe(0);

    expect(project.subjects()).toEqual(["Start", "Add one", "Add two", "Rest"]);
    expect(
      project.git("log", "-3", "--format=%(trailers:key=Tx-Task,valueonly,separator=)").split("\n"),
    ).toEqual([id, id, id]);
    expect(project.git("log", "-1", "--format=%b", "main~1")).toContain("# Not a comment");
  });

  test("that changes no file completes without a commit", async () => {
    const project = gitProject();
    const id = await project.add("Only looks");
    await project.drain("--exec", "true");
    expect(await project.task(id)).toMatchObject({ status: "done", runs: [{ commit: null }] });
    expect([project.subjects(), project.branches()]).toEqual([["Start"], ["main"]]);
  });

  test("is seen by its dependents, however slow its merge", async () => {
    const project = gitProject();
    project.hook(
      "reference-transaction",
      'if [ "$1" = prepared ] && grep -q refs/heads/main; then sleep 0.5; fi',
    );
    await project.add("b", { blockedBy: [await project.add("a")] });

    expect(
      (await project.drain("-n", "2", "--max-attempts", "1", "--exec", `${WRITE_OWN_FILE}; cat a.txt`)).code,
    ).toBe(0);
    expect(project.subjects()).toEqual(["Start", "a", "b"]);
  });

  test("is kept across attempts, brought up to the tip, and lands as one commit", async () => {
    const project = gitProject();
    const id = await project.add("slow");
    const agent = `echo "$TX_ATTEMPT" >> attempts; ls > "$NOTES/seen"; ${untilNote("go")}; [ "$TX_ATTEMPT" != 1 ]`;
    const swarm = project.swarm(
      "--drain",
      "--exec",
      agent,
      "--verify",
      "test ! -e attempts || grep -q 3 attempts",
    );
    await project.running();
    project.commit({ "meanwhile.txt": "new" });
    project.note("go");

    expect((await swarm.ended).code).toBe(0);
    expect((await project.runs(id)).map(({ reason }) => reason)).toEqual([
      "exit",
      "verify_failed",
      "succeeded",
    ]);
    expect([project.read("attempts"), project.subjects()]).toEqual([
      "1\n2\n3\n",
      ["Start", "By the user", "slow"],
    ]);
    expect(project.notes("seen")).toContain("meanwhile.txt");
  });

  test("goes through the repository's hooks, whose refusal goes back to the agent", async () => {
    const project = gitProject();
    project.hook(
      "pre-commit",
      `sleep 600 & echo $! >> "$NOTES/pids"; read answer < /dev/tty; if grep -q TODO work; then echo "no TODOs" >&2; exit 1; fi`,
    );
    const id = await project.add("Hooked");

    await project.drain(
      "--exec",
      'if grep -q "no TODOs" "$TX_PROMPT_FILE"; then echo fine; else echo TODO; fi > work',
    );

    expect((await project.runs(id)).map(({ reason }) => reason)).toEqual(["commit_failed", "succeeded"]);
    expect([project.read("work"), project.notes("pids").map(isAlive)]).toEqual(["fine\n", [false, false]]);
  });

  test("lands from a hook's ctx.cwd when runWorker is asked for worktrees", async () => {
    const project = gitProject();
    project.git("config", "user.name", "Test");
    project.git("config", "user.email", "test@example.com");
    await project.add("By a hook");
    const execute = async (_task, { cwd }) => ({
      success: (await project.run("touch", ["made"], { cwd }).ended).code === 0,
    });

    await runWorker({
      ...project.where,
      drain: true,
      isolation: "worktree",
      signal: new AbortController().signal,
      execute,
    });
    expect(project.files()).toEqual(["README.md", "made"]);
  });
});

describe("many tasks", () => {
  test("start at once while git's config is locked, and leave no stray branch", async () => {
    const project = gitProject();
    project.git("config", "branch.autoSetupMerge", "always");
    for (let index = 0; index < 10; index++) await project.add(`t${index}`);
    project.write(".git/config.lock", "");
    const swarm = project.swarm("--drain", "-n", "10", "--exec", `${WRITE_OWN_FILE}; ${together(10)}`);
    await project.running();
    rmSync(join(project.dir, ".git/config.lock"));

    expect((await swarm.ended).events("run.ended").map(({ reason }) => reason)).toEqual(
      Array(10).fill("succeeded"),
    );
    expect([project.branches(), project.subjects().length]).toEqual([["main"], 11]);
  });

  test("land in turn from two supervisors, and only unmerged worktrees remain", async () => {
    const project = gitProject();
    for (let index = 0; index < 20; index++) await project.add(`t${index}`);
    const failing = await project.add("failing");
    const options = [
      "-n",
      "3",
      "--max-attempts",
      "1",
      "--exec",
      `${WRITE_OWN_FILE}; [ "$TX_TASK_TITLE" != failing ]`,
    ];

    await Promise.all([project.drain(...options), project.drain(...options)]);

    expect([
      project.subjects().length,
      project.files().length,
      project.git("rev-list", "--merges", "main"),
    ]).toEqual([21, 21, ""]);
    expect([project.branches(), project.worktreeCount()]).toEqual([["main", `tx/${failing}`], 1]);
    expect(await project.json("worktree", "list")).toMatchObject([
      { taskId: failing, merged: false, files: ["failing.txt"] },
    ]);
  });

  test("that pass alone and fail together: one lands, the other goes back, and the target never fails", async () => {
    const project = gitProject({
      "check.sh": 'ls *.txt 2>/dev/null | wc -l | grep -qx " *[01]" || { echo "too many files"; exit 1; }',
    });
    await project.add("a");
    await project.add("b");
    const agent = `cp "$TX_PROMPT_FILE" "$NOTES/prompt"; ${WRITE_OWN_FILE}; ${together(2)}`;

    const check = "sh check.sh";
    const { code } = await project.drain(
      "-n",
      "2",
      "--max-attempts",
      "2",
      "--verify",
      check,
      "--exec",
      agent,
    );

    expect([code, (await project.json("list")).map(({ status }) => status).sort()]).toEqual([
      1,
      ["done", "needs_review"],
    ]);
    expect(project.notes("prompt").join("\n")).toContain("too many files");
    const everyTip = project.git("reflog", "--format=%H", "main").split("\n");
    expect(everyTip.map((tip) => project.files(tip).filter((file) => file.endsWith(".txt")).length)).toEqual([
      1, 0,
    ]);
  });

  test("go on working while another waits in the queue", async () => {
    const project = gitProject();
    project.hook("post-merge", untilNote("merged"));
    await project.add("first", { score: 1 });
    await project.add("second");
    const agent = `[ "$TX_TASK_TITLE" = first ] || { ${untilNote("go")}; }; ${WRITE_OWN_FILE}`;
    const swarm = project.swarm("--drain", "-n", "2", "--exec", agent);
    await until(() => project.has("first.txt"));

    project.note("go");
    await until(
      async () => (await project.client.queue.list()).map(({ state }) => state).join() === "landing,queued",
    );
    project.note("merged");
    expect([(await swarm.ended).code, project.subjects()]).toEqual([0, ["Start", "first", "second"]]);
  });
});

describe("a conflict", () => {
  async function conflicting(firstTry, retry, ...args) {
    const project = gitProject({ "shared.txt": "start\n" });
    const id = await project.add("Mine");
    const agent = `if mkdir "$NOTES/first"; then echo mine > shared.txt; ${firstTry}; ${untilNote("go")}
      else cp "$TX_PROMPT_FILE" "$NOTES/prompt"; cp shared.txt "$NOTES/seen"; ${retry}; fi`;
    const swarm = project.swarm("--drain", "--exec", agent, ...args);
    await project.running();
    project.commit({ "shared.txt": "theirs\n" });
    project.note("go");
    await swarm.ended;
    return { ...project, id, reasons: (await project.runs(id)).map(({ reason }) => reason) };
  }

  test("goes back to the agent with the files named and marked, and lands as one commit", async () => {
    const project = await conflicting("true", "echo both > shared.txt");

    expect([project.reasons, (await project.task(project.id)).attempts]).toEqual([
      ["conflict", "succeeded"],
      0,
    ]);
    expect(project.notes("prompt")).toContain("- shared.txt");
    expect(project.notes("seen").map((line) => line.slice(0, 7))).toEqual([
      "<<<<<<<",
      "mine",
      "=======",
      "theirs",
      ">>>>>>>",
    ]);
    expect([project.read("shared.txt"), project.subjects()]).toEqual([
      "both\n",
      ["Start", "By the user", "Mine"],
    ]);
  });

  test.each([
    ["tx", "echo both > shared.txt"],
    ["the agent", "echo both > shared.txt; git commit -qam Resolve"],
  ])("in the agent's own commit keeps that commit, when the merge is concluded by %s", async (_, retry) => {
    const project = await conflicting('git commit -qam "My own"', retry);
    expect([project.reasons, project.read("shared.txt")]).toEqual([["conflict", "succeeded"], "both\n"]);
    expect(project.subjects()).toEqual(expect.arrayContaining(["My own", "By the user"]));
    expect(project.git("log", "-1", "--format=%B")).toContain(`Tx-Task: ${project.id}`);
  });

  test.each([
    ["left as they are", "true"],
    ["staged", "git add --all"],
    ["committed", "git commit -qam Whatever; true"],
  ])("never lands with its markers %s", async (_, retry) => {
    const project = await conflicting("true", retry);
    expect([project.reasons, project.read("shared.txt")]).toEqual([
      // Only the first is free.
      ["conflict", "conflict", "conflict", "conflict"],
      "theirs\n",
    ]);
  });
});

describe("checks", () => {
  test("run once on a tree, come from the main checkout, and leave nothing in the commit", async () => {
    const project = gitProject({
      ".tx/config.toml": `[worker]\nverify = 'echo project >> "$NOTES/checks"; touch artefact; echo more >> work'\n`,
    });
    const id = await project.add("Checked", { verify: 'echo own | tee -a "$NOTES/checks"' });

    await project.drain("--exec", `echo work > work; echo '[worker]' > .tx/config.toml`);

    expect(project.notes("checks")).toEqual(["own", "project"]);
    expect([project.git("show", "--name-only", "--format=", "main"), project.read("work")]).toEqual([
      "work",
      "work\n",
    ]);
    expect((await project.client.runs.get((await project.runs(id))[0].id)).logs.checks).toContain("\nown\n");
  });

  test("are ended at their timeout with all that they started", async () => {
    const project = gitProject();
    const id = await project.add("Slow check", { verify: 'sleep 600 & echo $! > "$NOTES/pids"; wait' });

    await project.drain("--exec", "touch work", "--verify-timeout", "2s", "--max-attempts", "1");

    expect(await project.runs(id)).toMatchObject([
      { reason: "verify_failed", errorMessage: expect.stringContaining("timed out after 2s") },
    ]);
    expect([project.notes("pids").map(isAlive), project.subjects()]).toEqual([[false], ["Start"]]);
  });

  test("can be set, shown, run and cleared by hand", async () => {
    const project = gitProject();
    const id = await project.add("By hand");
    await project.json("verify", "set", id, "echo looking; test -f work");

    expect(await project.json("auto", "verify", "show", id)).toMatchObject({
      command: "echo looking; test -f work",
      projectCommand: null,
    });
    expect(await project.tx("verify", "run", id)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("looking"),
    });
    await project.drain("--exec", "touch work; false", "--max-attempts", "1");
    expect(await project.json("verify", "run", id)).toMatchObject({
      passed: true,
      cwd: (await project.json("worktree", "path", id)).path,
    });

    await project.json("verify", "set", id, "sleep 600");
    expect(
      JSON.parse((await project.tx("verify", "run", id, "--timeout", "100ms", "--json")).stdout).checks,
    ).toMatchObject([{ timedOut: true }]);
    expect(await project.json("verify", "clear", id)).toMatchObject({ verify: null });
  });
});

describe("a result", () => {
  const schema = JSON.stringify({
    type: "object",
    required: ["port"],
    properties: { port: { type: "integer" } },
  });

  test("is checked against its schema before the task is done, and is shown to dependents", async () => {
    const project = gitProject();
    project.write("schema.json", schema);
    const { id } = await project.json("add", "Choose", "--result-schema", "schema.json");
    await project.add("Use", { blockedBy: [id] });
    const agent = `case "$TX_TASK_TITLE $TX_ATTEMPT" in
      "Choose 1") tx done --result '{"port":"x"}' 2> "$NOTES/refusal"; true;;
      "Choose 2") tx done --summary Chosen. --result '{"port":8080}';;
      *) cp "$TX_PROMPT_FILE" "$NOTES/prompt";; esac`;

    expect((await project.drain("--exec", agent)).code).toBe(0);

    expect(project.notes("refusal")[0]).toContain("result/port must be integer");
    expect(await project.task(id)).toMatchObject({
      result: { port: 8080 },
      runs: [{ reason: "succeeded" }, { reason: "invalid_result" }],
    });
    expect(project.notes("prompt")).toEqual(expect.arrayContaining(["  Chosen.", '  Result: {"port":8080}']));
  });

  test("is needed from outside a run too, and a schema that is not valid is refused", async () => {
    const { tx, json } = gitProject();
    const { id } = await json("add", "Choose", "--result-schema", schema);

    expect(await tx("done", id)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("none was reported"),
    });
    expect(await tx("add", "Bad", "--result-schema", '{"type":"objekt"}')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("schema is not valid"),
    });
    expect((await json("done", id, "--human")).task.status).toBe("done");
  });
});
