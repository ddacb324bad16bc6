import { describe, expect, test } from "vitest";
import { runWorker } from "../../index.js";
import { connect } from "../support/mcp.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

async function gatedProject() {
  const project = scratchProject();
  const [docs, build] = [
    await project.add("docs", { labels: ["phase:docs"] }),
    await project.add("build", { labels: ["phase:build"] }),
  ];
  const review = await project.add("Human review");
  await project.json(
    "gate",
    "create",
    "g",
    "--phase-from",
    "docs",
    "--phase-to",
    "build",
    "--task-id",
    review,
  );
  return { ...project, docs, build, review };
}

describe("a gate", () => {
  test("is created, approved, checked, revoked, listed and removed, as a pin", async () => {
    const { json, tx, client, review } = await gatedProject();
    expect(JSON.parse((await client.pins.get("gate.g")).content)).toEqual({
      approved: false,
      phaseFrom: "docs",
      phaseTo: "build",
      taskId: review,
      required: true,
      approvedBy: null,
      approvedAt: null,
      revokedBy: null,
      revokedAt: null,
      revokeReason: null,
      note: null,
      createdAt: expect.stringMatching(/Z$/),
    });
    expect([
      (await tx("gate", "check", "g")).code,
      (await tx("gate", "check", "none")).code,
      (await tx("gate", "create", "g")).code,
    ]).toEqual([1, 2, 1]);

    expect(await json("gate", "approve", "g", "--by", "ann", "--note", "read it")).toMatchObject({
      approved: true,
      approvedBy: "ann",
      note: "read it",
    });
    expect((await tx("auto", "gate", "check", "g")).code).toBe(0);
    expect(await json("gate", "revoke", "g", "--by", "ann", "--reason", "no plan")).toMatchObject({
      approved: false,
      revokedBy: "ann",
      revokeReason: "no plan",
    });
    expect((await tx("gate", "status", "g")).stdout).toContain("no plan");
    expect(await json("gate", "create", "g", "--task-id", review, "--force")).toMatchObject({
      phaseTo: null,
      revokedBy: null,
    });
    expect(await json("gate", "list")).toMatchObject([{ name: "g" }]);

    await json("gate", "rm", "g");
    expect([await client.pins.get("gate.g"), await json("pin", "list")]).toEqual([null, []]);
  });

  test("takes a person through the whole review loop from the shell", async () => {
    const { json, tx, docs, build, review } = await gatedProject();
    const workThrough = async (label) => {
      const done = [];
      for (;;) {
        const [next] = await json("ready", "--label", label, "--limit", "1");
        if (!next) return done;
        done.push((await json("done", next.id)).task.id);
      }
    };

    expect(await workThrough("phase:docs")).toEqual([docs]);
    expect(await tx("done", review)).toMatchObject({ code: 1, stderr: expect.stringContaining("--human") });
    expect((await tx("gate", "check", "g")).code).toBe(1);
    expect((await tx("show", review)).code).toBe(0);

    await json("gate", "approve", "g", "--by", "ann");
    // Approving the gate and completing its task are separate.
    expect((await tx("done", review)).code).toBe(1);
    expect(await json("attention")).toMatchObject([{ kind: "gate", command: `tx done ${review} --human` }]);
    expect((await tx("done", review, "--human")).stdout).toContain("marked as done");
    expect((await json("done", review)).unblocked).toEqual([]);

    expect([
      (await tx("gate", "check", "g")).code,
      await workThrough("phase:build"),
      await json("attention"),
    ]).toEqual([0, [build], []]);
  });

  test("holds a swarm after phase one, which goes on at the approval's own commit", async () => {
    const project = await gatedProject();
    const part = await project.add("part of build", { parentId: project.build });
    const swarm = project.swarm("-n", "3", "--exec", "true");
    const checking = project.start(["gate", "check", "g", "--wait"]);
    await until(() => swarm.stdout.includes("waiting at the gate g"));

    expect(swarm.events("run.started").map(({ taskId }) => taskId)).toEqual([project.docs]);
    expect((await project.json("why", part)).reasons).toMatchObject([
      { code: "gate", message: expect.stringContaining("tx gate approve g") },
    ]);
    expect(checking.child.exitCode).toBeNull();

    await project.client.gates.approve("g", "ann");
    await until(async () => (await project.task(project.build)).status === "done");
    expect([(await checking.ended).code, await project.runs(project.review)]).toEqual([0, []]);
  });

  test("follows its pin and its tasks' labels, however they are changed", async () => {
    const { client, add } = scratchProject();
    const id = await add("Late");
    const isRunnable = async () => (await client.tasks.why(id)).runnable;
    const set = (state) => client.pins.set("gate.g", JSON.stringify({ phaseTo: "x", ...state }));

    await set({ approved: false });
    expect(await isRunnable()).toBe(true);
    await client.labels.assign(id, "phase:x");
    expect([await isRunnable(), await client.claims.next()]).toEqual([false, null]);
    await set({ approved: false, required: false });
    expect(await isRunnable()).toBe(true);
    await set({ approved: false });
    await client.pins.remove("gate.g");
    expect((await client.claims.next()).task.id).toBe(id);
  });

  test.each([["{not json"], ['"approved"'], ['{"approved":"true"}']])(
    "whose pin is %s counts as closed, and is reported",
    async (content) => {
      const { client, tx, json, build } = await gatedProject();
      await client.gates.approve("g", "ann");
      await client.pins.set("gate.g", content);

      expect(await tx("gate", "check", "g")).toMatchObject({
        code: 1,
        stdout: expect.stringContaining("its pin"),
      });
      expect(await json("attention")).toMatchObject([
        { kind: "gate", message: expect.stringContaining("counts as closed") },
      ]);
      expect([
        (await client.tasks.why(build)).runnable,
        (await tx("gate", "approve", "g", "--by", "ann")).code,
      ]).toEqual([false, 1]);
    },
  );
});

describe("a gate's linked task is completed only by a person", () => {
  test("not by an update, nor by its last child", async () => {
    const { client, add, task, json, review } = await gatedProject();
    await expect(client.tasks.update(review, { status: "done" })).rejects.toMatchObject({
      code: "forbidden",
    });
    await client.tasks.done(await add("Child", { parentId: review }));

    expect((await task(review)).status).toBe("backlog");
    expect((await json("update", review, "--status", "done", "--human")).status).toBe("done");
  });

  test("not by a hook that was already running it", async () => {
    const { client, add, task, where } = scratchProject();
    const id = await add("Linked late");
    const execute = async () => ({ success: Boolean(await client.gates.create("g", { taskId: id })) });

    expect(await runWorker({ ...where, drain: true, signal: new AbortController().signal, execute })).toEqual(
      {
        completed: 0,
        failed: 0,
      },
    );
    expect((await task(id)).status).toBe("review");
  });

  test("unless the config says otherwise", async () => {
    const { write, json, review } = await gatedProject();
    write(".tx/config.toml", "[pins]\nblock_agent_done_when_task_id_present = false\n");
    expect((await json("done", review)).task.status).toBe("done");
  });
});

test("an agent inside a run cannot get past a gate by any command or tool", async () => {
  const project = await gatedProject();
  const { docs, build, review } = project;
  const gone = await project.add("Deleted");
  await project.client.tasks.delete(gone);
  const swarm = project.swarm("--drain", "--exec", untilNote("go"));
  const [run] = await project.running();
  const env = { TX_RUN_ID: run.id, TX_TASK_ID: docs };

  const commands = [
    ["gate", "approve", "g", "--by", "me"],
    ["gate", "rm", "g"],
    ["gate", "create", "g", "--force", "--optional"],
    ["pin", "set", "gate.g", '{"approved":true}'],
    ["pin", "rm", "gate.g"],
    ["label", "unassign", build, "phase:build"],
    ["claim", build, "me"],
    ["claim", review, "me"],
    ["done", review, "--human"],
    ["done", build, "--human"],
    ["update", review, "--status", "done", "--human"],
    ["update", docs, "--parent", build],
    ["delete", review],
    ["handoff", build, "--to", "exec"],
    ["answer", build, "go on"],
    ["restore", gone],
    ["guard", "clear"],
  ];
  const replies = await Promise.all(
    commands.map((args) => project.start([...args, "--json"], { env }).ended),
  );
  expect(replies.map(({ stderr }) => JSON.parse(stderr).error.code)).toEqual(commands.map(() => "forbidden"));

  const { call, data } = await connect(project, env, "--tools", "all");
  for (const [name, args] of [
    ["tx_gate_approve", { name: "g", by: "me" }],
    ["tx_pin_rm", { id: "gate.g" }],
    ["tx_done", { id: review }],
  ]) {
    expect((await call(name, args)).isError).toBe(true);
  }
  const smuggled = await data("tx_add", { title: "Completes its parent", parentId: build });

  project.note("go");
  await swarm.ended;
  expect((await project.json("list", "--status", "done")).map(({ id }) => id)).toEqual([docs]);
  expect([await project.runs(smuggled.id), await project.client.gates.check("g")]).toEqual([[], false]);
});

describe("a guard", () => {
  test("warns, or when enforced refuses", async () => {
    const { json, tx, add, client } = scratchProject();
    const root = await add("Root");
    const child = await add("Child", { parentId: root });
    await json("guard", "set", "--max-pending", "3", "--max-children", "1", "--max-depth", "1");

    expect(await tx("add", "Sibling", "-p", root)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("max-children of 1"),
    });
    expect(await json("auto", "guard", "set", "--enforce")).toMatchObject({
      maxPending: 3,
      maxDepth: 1,
      enforce: true,
    });
    expect(await tx("add", "Deep", "-p", child)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/max-pending of 3; .*max-depth of 1/),
    });
    expect(await client.tasks.list()).toHaveLength(3);

    await json("guard", "clear");
    expect(await json("guard", "show")).toMatchObject({ maxPending: null, enforce: false });
    expect((await json("add", "Free")).warnings).toBeUndefined();
  });

  test("is not needed to bound agents that make work for agents", async () => {
    const { add, client, where } = scratchProject();
    await add("Seed");
    const execute = async (_task, { tx }) => {
      await Promise.allSettled([1, 2].map(() => tx.tasks.create({ title: "More" })));
      return { success: true };
    };

    await runWorker({ ...where, drain: true, concurrency: 4, signal: new AbortController().signal, execute });
    expect(await client.tasks.list({ status: ["done"] })).toHaveLength(51);
  });
});
