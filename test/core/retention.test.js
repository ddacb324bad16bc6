import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DAY } from "../../core/time.js";
import { gitProject } from "../support/git-project.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const NOTHING = { runs: 0, events: 0, supervisors: 0, outputs: 0, artifacts: 0 };

/** Moves all that has happened into the past. */
async function age({ sql }, days) {
  const times = {
    runs: ["started_at", "ended_at"],
    tasks: ["updated_at"],
    deleted_tasks: ["deleted_at"],
    supervisors: ["started_at", "ended_at"],
    events: ["at"],
  };
  for (const [table, columns] of Object.entries(times))
    await sql(`UPDATE ${table} SET ${columns.map((name) => `${name} = ${name} - ${days * DAY}`)}`);
}

/** A run that has ended, as another program records it. The newest is never pruned, so tests end with one. */
async function endedRun({ client }, taskId) {
  const { id } = await client.runs.create({ agent: "other", taskId });
  await client.runs.update(id, { status: "completed" });
  return id;
}

/** Two tasks that are done and one that has failed, each by a swarm of its own, with a checkpoint and a cost. */
async function usedProject() {
  const project = scratchProject();
  const tasks = [];
  for (const [title, code] of Object.entries({ One: 0, Two: 0, Fails: 1 })) {
    tasks.push(await project.add(title));
    await project.drain(
      "--max-attempts",
      "1",
      "--exec",
      `tx checkpoint --note Half; tx learn ${title}; exit ${code}`,
    );
  }
  await project.sql(
    "UPDATE runs SET input_tokens = 100 * seq, output_tokens = seq, cost_usd = nullif(seq, 2) * 0.1",
  );
  await endedRun(project);
  return { ...project, tasks };
}

const runIds = async (project) => (await project.runs()).map(({ id }) => id);
const syncFiles = ({ dir, read }) =>
  Object.fromEntries(
    readdirSync(join(dir, ".tx")).flatMap((name) =>
      name.endsWith(".jsonl") ? [[name, read(`.tx/${name}`)]] : [],
    ),
  );

test("old records go, and totals and history stay as they were, also in a backup", async () => {
  const project = await usedProject();
  const { client, json, tasks } = project;
  const [one, two, ...kept] = await runIds(project);
  const look = async () => [
    await client.runs.usage(),
    await client.runs.usage({ hours: 24 * 200 }),
    await client.runs.usage({ hours: 24 }),
    await json("status"),
    ...(await Promise.all(
      [[], ...tasks.map((id) => [id])].map((id) => json("history", ...id, "--limit", "1000")),
    )),
  ];
  const spans = async () =>
    (await project.sql("SELECT run_id FROM events WHERE type = 'span'")).map((row) => row.run_id);

  await age(project, 89);
  expect((await json("gc", "--dry-run")).records).toMatchObject({ runs: 0, events: 0, supervisors: 0 });
  await age(project, 2);
  for (const limit of [
    ["--older-than", "100d"],
    ["--max-size", "1GB"],
  ])
    expect((await json("gc", ...limit)).records).toEqual(NOTHING);

  const [before, spansBefore] = [await look(), await spans()];
  expect(before[0].total).toMatchObject({ runs: 4, inputTokens: 600, costUsd: 0.4, runsWithUnknownCost: 2 });
  const planned = await json("gc", "--dry-run");
  expect(planned.records).toMatchObject({ runs: 2, supervisors: 2 });
  expect(await runIds(project)).toEqual([one, two, ...kept]);

  expect(await json("gc")).toEqual({ ...planned, dryRun: false });
  expect(await look()).toEqual(before);
  expect(await runIds(project)).toEqual(kept);
  expect(spansBefore).toEqual(expect.arrayContaining([one, two, kept[0]]));
  expect(await spans()).toEqual(spansBefore.filter((id) => kept.includes(id)));
  expect(await project.sql("SELECT slot FROM workers")).toHaveLength(1);
  expect((await json("gc")).records).toEqual(NOTHING);

  await json("backup", "copy.db");
  expect(await json("usage", "--db", "copy.db")).toEqual(before[0]);
  expect((await json("show", tasks[0])).lastCheckpoint).toMatchObject({ note: "Half", runId: one });
  expect(await json("learning:list")).toHaveLength(3);
  expect((await project.tx("trace", "show", one)).stderr).toContain("was removed by `tx gc`");
  const late = await project.start(["add", "Late"], { env: { TX_RUN_ID: one } }).ended;
  expect(late.stderr).toContain("has lost its claim");
});

test.each(["never", "before"])("pruned runs are still shared, when they were exported %s", async (when) => {
  const project = await usedProject();
  if (when === "before") await project.json("sync", "export");
  await project.json("backup", "unpruned.db");
  await project.json("sync", "export", "--db", "unpruned.db", "--path", join(project.base, "tasks.jsonl"));
  const usage = await project.client.runs.usage();

  expect((await project.json("gc", "--records-older-than", "0")).records.runs).toBe(2);
  await project.json("sync", "export");
  const files = syncFiles(project);
  expect(files["runs.jsonl"].match(/"op":"create"/g)).toHaveLength(4);
  for (const [name, text] of Object.entries(files))
    expect(text.split("\n").sort()).toEqual(
      readFileSync(join(project.base, name), "utf8").split("\n").sort(),
    );

  const clone = scratchProject();
  for (const [name, text] of Object.entries(files)) clone.write(`.tx/${name}`, text);
  await clone.json("sync", "import");
  expect(await clone.client.runs.usage()).toEqual(usage);

  // A later line about a pruned run must not bring it back, to be counted twice.
  const [{ id }] = await project.sql("SELECT id FROM pruned_runs");
  const line = JSON.stringify({ op: "update", id, summary: "Later", ts: new Date().toISOString() });
  project.write(".tx/runs.jsonl", `${files["runs.jsonl"]}${line}\n`);
  await project.json("sync", "import");
  expect(await project.client.runs.usage()).toEqual(usage);
  expect(await project.json("sync", "status")).toMatchObject({ pendingChanges: 0, unimportedChanges: 0 });
});

test("an open task keeps its runs, and its retry is told of them", async () => {
  const project = scratchProject();
  const id = await project.add("Fails");
  await project.drain("--max-attempts", "1", "--exec", "echo the disk was square >&2; exit 3");
  await endedRun(project);
  await age(project, 400);
  expect((await project.json("gc")).records.runs).toBe(0);

  await project.json("reset", id);
  await project.drain("--exec", 'cat > "$NOTES/prompt"');
  expect(project.notes("prompt").join("\n")).toContain("the disk was square");
});

test("a closed task keeps its runs while it has an open change, or was touched lately", async () => {
  const project = gitProject();
  const { add, client, json } = project;
  const unlanded = await add("Unlanded");
  await project.drain("--land", "review", "--exec", "echo work > file");
  await json("update", unlanded, "--status", "cancelled");
  const [touched, deleted, justDeleted] = [
    await add("Touched"),
    await add("Deleted"),
    await add("Just deleted"),
  ];
  for (const id of [touched, deleted, justDeleted]) await endedRun(project, id);
  await client.runs.create({ agent: "still-going" });
  await endedRun(project);
  await json("delete", deleted);
  await age(project, 100);
  await client.tasks.done(touched);
  await json("delete", justDeleted);

  await json("gc");
  expect((await project.runs()).map(({ taskId }) => taskId)).toEqual([
    unlanded,
    touched,
    justDeleted,
    null,
    null,
  ]);
});

test("a task that is reopened after its run was pruned is done again, and its review has the whole cost", async () => {
  const project = gitProject();
  const id = await project.add("Twice");
  await project.drain("--exec", "echo first > file");
  await project.sql("UPDATE runs SET cost_usd = 1.5");
  await endedRun(project);
  const { stdout } = await project.tx("gc", "--records-older-than", "0");
  expect(stdout).toMatch(/files of 1 run .*records of 1 run, /s);

  await project.json("reset", id);
  await project.drain("--land", "review", "--exec", "echo second > file");
  expect(await project.json("review", "list")).toMatchObject([{ taskId: id, usage: { costUsd: 1.5 } }]);
});

test("no seq or event id is given out twice, and a page goes on from a run that has gone", async () => {
  const project = scratchProject();
  const { client, sql } = project;
  const open = await endedRun(project, await project.add("Open"));
  for (let made = 0; made < 3; made++) await endedRun(project);
  await sql("INSERT INTO events (at, type, actor) VALUES (1, 'metric', 'human')");
  const [last] = await sql("SELECT max(id) AS id, (SELECT max(seq) FROM runs) AS seq FROM events");
  const { nextCursor } = await client.runs.list({ limit: 2 });

  expect((await client.runs.gc({ recordsOlderThanMs: 0 })).records).toMatchObject({ runs: 2, events: 1 });
  expect((await client.runs.list({ cursor: nextCursor })).runs).toMatchObject([{ id: open }]);
  const { id } = await client.runs.create({ agent: "next" });
  const [next] = await sql(
    `SELECT events.id, seq FROM events JOIN runs ON runs.id = run_id WHERE run_id = '${id}'`,
  );
  expect([next.id > last.id, next.seq > last.seq]).toEqual([true, true]);
});

test("two at once prune many batches beside a swarm, which goes on working and keeps its own runs", async () => {
  const project = scratchProject();
  const { client, sql } = project;
  await project.add("Waits", { score: 9 });
  const numbers =
    "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 1500)";
  await sql(`${numbers} INSERT INTO runs (id, agent, status, started_at, ended_at, last_activity_at, input_tokens)
    SELECT 'run-' || n, 'old', 'completed', n, n, n, 1 FROM numbers`);
  await sql(`INSERT INTO events (at, type, actor, run_id)
    SELECT 1, 'span', 'agent', id FROM runs, (SELECT 1 UNION SELECT 2 UNION SELECT 3) AS thrice`);
  const swarm = project.swarm("-n", "3", "--exec", `[ "$TX_TASK_TITLE" != Waits ] || ${untilNote("go")}`);
  await project.running();

  let isOver = false;
  const gc = () => project.json("gc", "--records-older-than", "0");
  const both = Promise.all([gc(), gc()]).finally(() => (isOver = true));
  let added = 1;
  for (; !isOver; added++) {
    const id = await project.add("Quick");
    await until(async () => (await project.task(id)).status === "done");
  }
  const total = (results, name) => results.reduce((sum, { records }) => sum + records[name], 0);
  expect([total(await both, "runs"), total(await both, "events")]).toEqual([1500, 4500]);

  expect((await gc()).records.runs).toBe(0);
  project.note("go");
  await until(() => swarm.events("run.ended").length === added);
  expect((await project.runs()).map(({ status }) => status)).toEqual(Array(added).fill("completed"));
  expect((await client.runs.usage()).total).toMatchObject({ runs: 1500 + added, inputTokens: 1500 });
});
