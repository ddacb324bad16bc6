import { describe, expect, test } from "vitest";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { connect } from "../support/mcp.js";
import { scratchProject } from "../support/project.js";
import { startServer } from "../support/server.js";
import { until } from "../support/wait.js";

const FAR = "2999-01-01T00:00:00.000Z";
const idsOf = (found) => found.map(({ id }) => id);
const afterCreation = (task, field) => Date.parse(task[field]) - Date.parse(task.createdAt);

describe("a task's times", () => {
  test("are read as durations, local times and dates, and what is ambiguous is refused", async () => {
    const project = scratchProject({ env: { TZ: "America/New_York" } });
    const add = (notBefore, due) => project.json("add", "Timed", "--not-before", notBefore, "--due", due);

    expect(await add("2040-01-15", "2040-01-15")).toMatchObject({
      notBefore: "2040-01-15T05:00:00.000Z",
      due: "2040-01-16T04:59:59.000Z",
    });
    expect(await add("2040-07-01 9:30", "2040-07-01T22:00+0200")).toMatchObject({
      notBefore: "2040-07-01T13:30:00.000Z",
      due: "2040-07-01T20:00:00.000Z",
    });
    const task = await add("90m", "12:00");
    expect(afterCreation(task, "notBefore")).toBe(90 * 60_000);
    expect(afterCreation(task, "due")).toSatisfy((ms) => ms > 0 && ms <= 25 * 3_600_000);
    expect(await project.json("update", task.id, "--not-before", "", "--due", "")).toMatchObject({
      notBefore: null,
      due: null,
      isReady: true,
    });

    expect((await project.tx("add", "No", "--due", "2040-11-04T01:30")).stderr).toMatch(
      /occurs twice\nhint: give 2040-11-04T05:30:00.000Z or 2040-11-04T06:30:00.000Z/,
    );
    expect((await project.tx("add", "No", "--due", "2040-03-11T02:30")).stderr).toContain("clocks skip it");
    for (const [due, cause] of Object.entries({
      5: "no unit",
      "03/04/2040": "the day or the month",
      Friday: "which week",
      "2040-02-30": "not a time",
      "2040-01-01T10:00+99:99": "not a time",
      " ": "not a time",
      "99999999d": "out of range",
    }))
      await expect(project.add("No", { due })).rejects.toThrow(cause);
  });

  test("are set and cleared over MCP and HTTP, and come back with a deleted task", async () => {
    const project = scratchProject();
    const [{ data }, { request }] = await Promise.all([connect(project), startServer(project)]);
    const { id } = await data("tx_add", { title: "Later", notBefore: FAR, due: FAR });

    await project.client.tasks.delete(id);
    expect(await project.client.tasks.restore(id)).toMatchObject({
      notBefore: FAR,
      heldUntil: FAR,
      due: FAR,
    });
    expect((await request("PATCH", `/api/tasks/${id}`, { notBefore: null })).body).toMatchObject({
      heldUntil: null,
      due: FAR,
    });
    expect((await project.client.history({ id })).at(-1).metadata).toEqual({
      notBefore: { from: FAR, to: null },
    });
  });

  test("travel through the sync files, which may also hold an earlier `due` that is no time", async () => {
    const [one, other] = [scratchProject(), scratchProject()];
    const parent = await one.add("Parent", { notBefore: FAR, due: FAR });
    const child = await one.add("Child", { parentId: parent });
    const carry = async (more = "") => {
      await one.client.sync.export();
      other.write(".tx/tasks.jsonl", one.read(".tx/tasks.jsonl") + more);
      await other.client.sync.import();
    };

    await carry('{"op":"create","id":"old","title":"Old","due":"soon","ts":"2025-01-01T00:00:00Z"}\n');
    expect([await other.task(parent), await other.task(child), await other.task("old")]).toMatchObject([
      { notBefore: FAR, due: FAR },
      { notBefore: null, heldUntil: FAR },
      { due: null },
    ]);
    await one.client.tasks.update(parent, { notBefore: null });
    await carry();
    expect(idsOf(await other.client.tasks.ready())).toContain(child);
  });

  test("come from plans, where a duration counts from the first import", async () => {
    const project = scratchProject();
    const plan = `- Announce\n  not-before: 2h\n  due: ${FAR}\n- Vague\n  due: when it suits\n`;
    project.write("plan.md", plan);
    project.write("list.csv", `title,Not before,Due\nListed,${FAR},03/04/2040\n`);
    project.write("bad.md", "- Bad\n  not-before: friday\n");
    const importing = (file) => project.tx("import", file).then(({ stdout, stderr }) => stdout + stderr);
    const titled = async (title) => (await project.client.tasks.list()).find((task) => task.title === title);

    expect(await importing("plan.md")).toContain("has no time after `due:` at line 5");
    const first = await titled("Announce");
    expect([afterCreation(first, "notBefore"), first.due]).toEqual([7_200_000, FAR]);
    expect(await titled("Vague")).toMatchObject({ due: null, description: "due: when it suits" });
    project.write("plan.md", plan.replace(`due: ${FAR}`, "score: 1"));
    await project.json("import", "plan.md");
    expect(await titled("Announce")).toMatchObject({ notBefore: first.notBefore, due: null, score: 1 });

    expect(await importing("list.csv")).toContain("kept as metadata");
    expect(await titled("Listed")).toMatchObject({ heldUntil: FAR, metadata: { due: "03/04/2040" } });
    expect(await importing("bad.md")).toContain("does not say which week");
  });
});

describe("a task that is held back", () => {
  test("is neither ready nor claimed, with its descendants, whatever is reset or retried", async () => {
    const { client, add, task } = scratchProject();
    const parent = await add("Parent", { notBefore: FAR });
    const [child, moved] = [await add("Child", { parentId: parent }), await add("Moved")];
    await client.tasks.update(moved, { parentId: parent });
    await client.tasks.cancel(child);
    await client.tasks.retry(child);
    await client.tasks.reset(parent);

    expect([await client.tasks.ready(), await client.claims.next("w")]).toEqual([[], null]);
    await expect(client.claims.claim(child, "w")).rejects.toThrow(
      `under ${parent}, which is held back until 299`,
    );
    expect((await client.tasks.why(moved)).reasons).toMatchObject([
      { code: "held_back", message: expect.stringContaining(`tx update ${parent} --not-before ''`) },
    ]);
    expect((await client.report()).left).toMatchObject([
      { kind: "held_back", count: 2, cause: expect.stringContaining("the first until 299") },
      { kind: "parent", count: 1 },
    ]);
    expect((await client.tasks.board())[0]).toMatchObject({ name: "waiting", total: 3 });

    await client.tasks.update(moved, { parentId: null });
    expect([(await client.claims.next("w")).task.id, (await task(child)).heldUntil]).toEqual([moved, FAR]);
  });

  test("is ready once its time has passed, though nothing has been written since", async () => {
    const { client, add } = scratchProject();
    const id = await add("Soon", { notBefore: "50ms" });
    await until(async () => (await client.tasks.ready()).length > 0);
    expect([(await client.report()).left, await client.tasks.why(id)]).toMatchObject([
      [{ kind: "runnable", count: 1 }],
      { runnable: true },
    ]);
  });

  test("does not land when its work is approved, and says why", async () => {
    const project = gitProject();
    const id = await project.add("Embargoed");
    await project.drain("--land", "review", "--exec", WRITE_OWN_FILE);
    await project.client.tasks.update(id, { notBefore: "1h" });

    expect((await project.tx("review", "approve", id)).stderr).toContain(
      "did not land: it is held back until",
    );
    await project.client.tasks.update(id, { notBefore: null });
    await project.drain("--exec", "false");
    expect(project.subjects()).toEqual(["Start", "Embargoed"]);
  });

  test("is waited for by --drain only within a minute, and no run can let it start sooner", async () => {
    const project = scratchProject();
    const later = await project.add("Later", { notBefore: "1h" });
    await project.add("After it", { blockedBy: [later] });
    const soon = await project.add("Soon", { notBefore: "2s" });

    const { code } = await project.drain(
      "--exec",
      `tx update ${later} --not-before '' 2> "$NOTES/said"; true`,
    );
    const runs = await project.runs();
    expect([code, runs]).toMatchObject([0, [{ taskId: soon, status: "completed" }]]);
    expect(runs[0].startedAt >= (await project.task(soon)).notBefore).toBe(true);
    expect(project.notes("said")[0]).toContain("may not let a task start sooner");
  });
});

test("an open task calls for attention from a day before it is due, and holds nothing up", async () => {
  const { client, add, tx } = scratchProject();
  const [near, late] = [await add("Near", { due: "23h" }), await add("Late", { due: "2020-01-01" })];
  await add("Far", { due: "25h", blockedBy: [late] });
  await client.tasks.done(await add("Done", { due: "1h" }));
  await client.tasks.cancel(await add("Cancelled", { due: "1h" }));

  expect((await tx("attention")).stdout).toMatch(
    /due +\S+ +Late\n +it was due at .*ago\)[\s\S]*Near\n +it is due at/,
  );
  expect((await client.report()).waiting).toMatchObject([
    { kind: "due", id: late, holdsUp: [] },
    { kind: "due", id: near },
  ]);
  await client.tasks.update(late, { due: "2d" });
  expect(idsOf(await client.attention())).toEqual([near]);
});
