import { describe, expect, test } from "vitest";
import { Family } from "../../workers/processes/family.js";
import { procTable } from "../../workers/processes/proc.js";
import { psTable } from "../../workers/processes/ps.js";
import { Snapshot } from "../../workers/processes/snapshot.js";
import { processTable } from "../../workers/processes/table.js";
import { scratchProject } from "../support/project.js";
import { isAlive, until } from "../support/wait.js";

const TABLES = [["ps", psTable], ...(process.platform === "linux" ? [["/proc", procTable]] : [])];

describe.each(TABLES)("a family found through %s", (_, table) => {
  const tag = () => `TX_OWNER_${Math.random().toString(16).slice(2)}`;

  test("takes in the marked, their descendants and their groups, and nothing that only looks like them", async () => {
    const project = scratchProject();
    const name = tag();
    const start = (script, env, ...args) =>
      project.run("sh", ["-c", script, ...args], { env, detached: true });
    const note = 'echo $! >> "$NOTES/pids"';

    const marked = start(`env -i /bin/sleep 600 & ${note}; (env -i /bin/sleep 600 & ${note}); wait`, {
      [name]: "run-1",
    });
    const strangers = [
      start("read x", { [name]: "run-2" }),
      start("read x", { [`X${name}`]: "run-1" }),
      start("read x", {}, `${name}=run-1`),
    ];
    await until(() => project.notes("pids").length === 2);

    const family = new Family({ tag: `${name}=run-1`, outputs: [], leaders: [], isWatched: false }, table);
    expect(await family.end(1000)).toEqual([]);

    expect([marked.pid, ...project.notes("pids")].map(isAlive)).toEqual([false, false, false]);
    expect(strangers.map(({ pid }) => isAlive(pid))).toEqual([true, true, true]);
  });

  test("knows a process by its start as well as its pid", async () => {
    const { pid } = scratchProject().run("sleep", ["600"], { detached: true });
    const end = (start) =>
      new Family({ tag: tag(), outputs: [], leaders: [{ pid, start }], isWatched: true }, table).end(0);

    await end("an earlier process");
    expect(isAlive(pid)).toBe(true);
    await end(table.find(pid).start);
    expect(isAlive(pid)).toBe(false);
  });

  test("tells a process at work from one that waits", async () => {
    const project = scratchProject();
    const shell = project.run("sh", ["-c", "echo waiting; read x; echo working; while :; do :; done"]);
    await until(() => shell.stdout && !table.find(shell.pid).isBusy);

    shell.child.stdin.write("\n");
    await until(() => shell.stdout.includes("working"));
    expect(table.find(shell.pid).isBusy).toBe(true);
  });

  test("remembers a descendant that has since lost every tie", async () => {
    const project = scratchProject();
    const script =
      'console.log(require("child_process").spawn("/bin/sleep", ["600"], { detached: true, env: {}, stdio: "ignore" }).pid)';
    const parent = project.run("node", ["-e", script], { detached: true });
    const orphan = Number(await until(() => parent.stdout));
    const family = new Family(
      { tag: tag(), outputs: [], leaders: [table.find(parent.pid)], isWatched: true },
      table,
    );

    family.observe(new Snapshot(table));
    parent.child.kill("SIGKILL");
    await parent.ended;
    await family.end(1000);

    expect(isAlive(orphan)).toBe(false);
  });
});

test("families that end together read the table together", async () => {
  const project = scratchProject();
  let readings = 0;
  const table = { ...processTable, list: (recent) => ++readings && processTable.list(recent) };
  const names = Array.from({ length: 40 }, (_, index) => `TX_OWNER_${process.pid}=run-${index}-`);
  const ended = names.map((name) => {
    const child = project.run("sleep", ["600"], {
      env: Object.fromEntries([name.split("=")]),
      detached: true,
    });
    return child.ended;
  });

  await Promise.all(
    names.map((tag) => new Family({ tag, outputs: [], leaders: [], isWatched: false }, table).end(1000)),
  );

  expect((await Promise.all(ended)).map(({ signal }) => signal)).toEqual(names.map(() => "SIGTERM"));
  // Alone, each would take one reading to find its process and two to be sure that it has gone.
  expect(readings).toBeLessThan(names.length * 3);
});
