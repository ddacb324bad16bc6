import { describe, expect, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";
import { send, sharedState } from "../sync/clones.js";

function cancelling(project = scratchProject()) {
  return {
    ...project,
    cancel: (id) => project.client.tasks.update(id, { status: "cancelled" }),
    statuses: (...ids) => Promise.all(ids.map(async (id) => (await project.task(id)).status)),
    async family() {
      const parentId = await project.add("Parent");
      return [parentId, await project.add("One", { parentId }), await project.add("Two", { parentId })];
    },
  };
}

describe("a cancelled task", () => {
  test("is not ready, cannot be claimed or completed, and keeps its dependents waiting", async () => {
    const { client, add, cancel, tx, json, drain } = cancelling();
    const id = await add("Dropped");
    const next = await add("Next", { blockedBy: [id] });
    await cancel(id);

    expect(await client.tasks.ready()).toEqual([]);
    await expect(client.claims.claim(id, "me")).rejects.toThrow("is cancelled");
    await expect(client.tasks.done(id)).rejects.toThrow("is cancelled");
    await expect(add("Child", { parentId: id })).rejects.toThrow("is cancelled");
    const { stdout } = await tx("why", next);
    for (const command of [`tx reset ${id}`, `tx unblock ${next} ${id}`]) expect(stdout).toContain(command);
    expect((await drain("--exec", "true")).code).toBe(0);
    expect((await tx("status")).stdout).toContain("0 of 1 task done, 1 backlog, 1 cancelled");
    expect(await tx("wait", id)).toMatchObject({ code: 1, stdout: expect.stringContaining("cancelled") });

    await json("reset", id);
    expect(await client.tasks.ready()).toMatchObject([{ id }]);
  });

  test("completes a parent whose other children are done, and cancels one that has no others", async () => {
    const { client, cancel, statuses, family } = cancelling();
    const [mixed, dropped] = [await family(), await family()];
    await client.tasks.done(mixed[1]);
    for (const id of [mixed[2], dropped[1], dropped[2]]) await cancel(id);
    expect(await statuses(mixed[0], dropped[0])).toEqual(["done", "cancelled"]);

    await client.tasks.reset(dropped[1]);
    expect(await statuses(...dropped)).toEqual(["ready", "ready", "cancelled"]);
  });

  test("takes its open descendants with it, and brings back only those", async () => {
    const { client, cancel, statuses, family } = cancelling();
    const [parent, one, two] = await family();
    await cancel(one);
    await cancel(parent);
    expect(await statuses(parent, one, two)).toEqual(["cancelled", "cancelled", "cancelled"]);

    await client.tasks.reset(parent);
    expect(await statuses(parent, one, two)).toEqual(["ready", "cancelled", "ready"]);
  });

  test("is archived, unless an open task waits for it", async () => {
    const { client, add, cancel, json } = cancelling();
    const [alone, awaited] = [await add("Alone"), await add("Awaited")];
    await add("Next", { blockedBy: [awaited] });
    for (const id of [alone, awaited]) await cancel(id);

    await json("compact", "--older-than", "1ms");
    expect((await client.tasks.list()).map(({ title }) => title)).toEqual(["Awaited", "Next"]);
  });

  test("never lands the work that was being checked, which stays on its branch", async () => {
    const project = cancelling(gitProject());
    const id = await project.add("Dropped");
    const check = `echo >> "$NOTES/checking"; ${untilNote("go")}`;
    const swarm = project.swarm("--drain", "--exec", "echo work > work.txt", "--verify", check);
    await until(() => project.has("../tmp/checking"));
    await project.cancel(id);
    project.note("go");

    expect((await swarm.ended).code).toBe(0);
    expect(await project.task(id)).toMatchObject({ status: "cancelled", attempts: 0 });
    expect([project.subjects(), await project.json("queue")]).toEqual([["Start"], []]);
    expect(project.files(project.branches().find((name) => name.includes(id)))).toContain("work.txt");
  });

  test("cannot be made by a run", async () => {
    const { add, drain, statuses, notes } = cancelling();
    await add("Worker", { labels: ["now"] });
    const other = await add("Other");
    const command = `tx update ${other} --status cancelled 2> "$NOTES/said"; true`;
    await drain("--label", "now", "--exec", command);
    expect([await statuses(other), notes("said")[0]]).toEqual([
      ["backlog"],
      expect.stringContaining("cancel a task"),
    ]);
  });
});

describe("cancellations in sync files", () => {
  test("on two clones cancel the parent, until one is taken back", async () => {
    const [here, there] = [cancelling(), cancelling()];
    const ids = await here.family();
    await send(here, there);
    await here.cancel(ids[1]);
    await there.cancel(ids[2]);
    await send(here, there);
    await send(there, here);
    expect(await here.statuses(...ids)).toEqual(["cancelled", "cancelled", "cancelled"]);
    expect(await sharedState(there)).toEqual(await sharedState(here));

    await there.client.tasks.reset(ids[1]);
    await send(there, here);
    expect(await here.statuses(...ids)).toEqual(["ready", "ready", "cancelled"]);
    expect((await here.client.claims.next("me")).task.id).toBe(ids[1]);
  });

  test.each(["canceled", "Won't Do", "wontfix"])(
    "are read from %s, and reach descendants",
    async (status) => {
      const { client, write, statuses } = cancelling();
      const take = (ts, ...lines) => {
        write(".tx/tasks.jsonl", lines.map((line) => `${JSON.stringify({ ...line, ts })}\n`).join(""));
        return client.sync.import();
      };
      await take(
        "2026-01-01T00:00:00Z",
        { op: "create", id: "epic", title: "Epic", status },
        { op: "create", id: "part", title: "Part", parentId: "epic" },
      );
      expect(await statuses("epic", "part")).toEqual(["cancelled", "cancelled"]);

      await take("2026-01-02T00:00:00Z", { op: "update", id: "epic", status: "ready" });
      expect((await client.tasks.ready()).map(({ id }) => id)).toEqual(["part", "epic"]);
    },
  );

  test("stop the run that holds the task", async () => {
    const [here, there] = [cancelling(), cancelling()];
    const id = await here.add("Dropped");
    await send(here, there);
    const swarm = here.swarm("--drain", "--exec", untilNote("never"));
    await here.running();
    await there.cancel(id);
    await send(there, here);

    expect([(await swarm.ended).code, await here.statuses(id)]).toEqual([0, ["cancelled"]]);
  });
});
