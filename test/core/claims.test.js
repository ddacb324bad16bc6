import { describe, expect, test } from "vitest";
import { SYSTEM } from "../../core/caller.js";
import { pickTasks } from "../../core/claims/pick.js";
import { locateProject } from "../../core/project/locate.js";
import { createTask } from "../../core/tasks/create.js";
import { readyTasks } from "../../core/tasks/list.js";
import { Workspace } from "../../core/workspace.js";
import { CLI, scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

describe("a claim", () => {
  test("makes a task active and hides it from ready, until it is released", async () => {
    const { client, add, task } = scratchProject();
    const id = await add("One");

    const claim = await client.claims.claim(id, "w1", 60);
    expect(Date.parse(claim.leaseExpiresAt) - Date.parse(claim.claimedAt)).toBe(3_600_000);
    expect(await task(id)).toMatchObject({ status: "active", claimedBy: "w1" });
    expect(await client.tasks.ready()).toEqual([]);
    await expect(client.claims.claim(id, "w2")).rejects.toMatchObject({ code: "already_claimed" });
    await expect(client.claims.release(id, "w2")).rejects.toMatchObject({ code: "already_claimed" });

    await client.claims.release(id, "w1");
    expect(await client.tasks.ready()).toMatchObject([{ id, status: "ready", claimedBy: null }]);
  });

  test("can be renewed ten times", async () => {
    const { client, add } = scratchProject();
    const id = await add("One");
    await client.claims.claim(id, "w");

    for (let renewal = 1; renewal <= 10; renewal++)
      expect((await client.claims.renew(id, "w")).renewedCount).toBe(renewal);
    await expect(client.claims.renew(id, "w")).rejects.toThrow("10 renewals");
  });

  test("that has lapsed cannot be renewed, and its task goes to the next picker", async () => {
    const { client, add } = scratchProject();
    const id = await add("One");
    await client.claims.claim(id, "w1", 0.0005);
    await until(async () => (await client.tasks.ready()).length === 1);

    await expect(client.claims.renew(id, "w1")).rejects.toMatchObject({ code: "claim_lost" });
    expect((await client.claims.next("w2")).task).toMatchObject({ id, claimedBy: "w2" });
  });

  test("ends when its task is done, and a done task cannot be claimed", async () => {
    const { client, add } = scratchProject();
    const id = await add("One");
    await client.claims.claim(id, "w");

    expect((await client.tasks.done(id)).task.claimedBy).toBeNull();
    await expect(client.claims.claim(id, "w")).rejects.toThrow("is done");
  });
});

describe("picking", () => {
  test("goes by score, then by the longest chain waiting, then by age", async () => {
    const { client, add } = scratchProject();
    const [old, young, wide, long] = [
      await add("Old"),
      await add("Young"),
      await add("Wide"),
      await add("Long"),
    ];
    const top = await add("Top", { score: 1 });
    for (const title of ["a", "b", "c"]) await add(title, { blockedBy: [wide] });
    await add("Second", { blockedBy: [await add("First", { blockedBy: [long] })] });

    const picked = [];
    for (let next = await client.claims.next(); next; next = await client.claims.next())
      picked.push(next.task.id);
    expect(picked).toEqual([top, long, wide, old, young]);
  });

  test("finds the one ready task under 10,000 blocked ones through an index", async () => {
    const { dbPath, client } = scratchProject();
    const workspace = new Workspace(locateProject(dbPath));
    const wanted = await workspace.write(SYSTEM, async (db) => {
      const { id } = await createTask(db, { title: "Ready" });
      const ids = Array.from({ length: 10_000 }, (_, index) => `tx-${index}`);
      const blocked = { title: "Blocked", score: 9, open_blockers: 1, created_at: 0, updated_at: 0 };
      await db.insert(
        "tasks",
        ids.map((one) => ({ ...blocked, id: one })),
      );
      await db.insert(
        "links",
        ids.map((one) => ({ task_id: one, blocker_id: id })),
      );
      return id;
    });

    const plans = await workspace.read(SYSTEM, async (db) => {
      const found = [];
      const explaining = {
        ...db,
        async all(sql, params) {
          const explain = `EXPLAIN ${db.dialect === "sqlite" ? "QUERY PLAN" : ""} ${sql}`;
          if (sql.includes("FROM tasks")) found.push(JSON.stringify(await db.all(explain, params)));
          return [];
        },
      };
      await pickTasks(explaining, {}, 1);
      await readyTasks(explaining, { limit: 10 });
      return found;
    });
    await workspace.close();

    expect(plans).toEqual([
      expect.stringContaining(" tasks_runnable"),
      // Parents with open children are listed after the rest. Either index has them, and no blocked task.
      expect.stringContaining(" tasks_ready"),
      expect.stringMatching(/ tasks_(ready|hindered)/),
    ]);
    expect(plans.join()).not.toMatch(/TEMP B-TREE FOR [A-Z ]*ORDER BY/);
    expect(plans[0]).not.toContain("Sort");
    expect((await client.tasks.ready()).map(({ id }) => id)).toEqual([wanted]);
    expect((await client.claims.next("w")).task.id).toBe(wanted);
  });

  test("gives each task to one of eight shell loops", async () => {
    const project = scratchProject();
    const ids = await Promise.all(Array.from({ length: 40 }, (_, index) => project.add(`Task ${index}`)));
    const loop = `n=0; while :; do n=$((n + 1)); out=$(node "$0" ready --claim "w-$$-$n" --json) || exit 1
      printf '%s\\0' "$out"; [ "$out" = null ] && exec node "$0" ready --json; done`;

    const loops = await Promise.all(
      Array.from({ length: 8 }, () => project.run("sh", ["-c", loop, CLI]).ended),
    );

    const taken = loops.flatMap(({ code, stdout, stderr }) => {
      expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
      const replies = stdout.split("\0").map((reply) => JSON.parse(reply));
      // After a null, nothing was left.
      expect(replies.slice(-2)).toEqual([null, []]);
      return replies.slice(0, -2).map(({ task }) => task.id);
    });
    expect(taken.sort()).toEqual(ids.sort());
  });
});
