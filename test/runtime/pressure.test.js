import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fakeClaudeProject, SUCCEED } from "../support/fake-claude.js";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { CLI, scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

test("ten agents printing 1,000 lines a second cause no lock error and no missed renewal, and can be stopped", async () => {
  const project = fakeClaudeProject(
    'init(); for (;;) { for (let i = 0; i < 100; i++) say("Line " + i); await sleep(100); }',
  );
  for (let index = 0; index < 10; index++) await project.add("Noisy", { labels: ["noisy"] });
  const swarm = project.swarm("-n", "10", "--label", "noisy", "--lease", "6s");
  await until(async () => (await project.runs()).filter((run) => run.transcriptBytes > 10_000).length === 10);

  const claims =
    "SELECT count(*) AS held, min(lease_expires_at) AS due, min(renewed_count) AS renewals FROM claims";
  let written;
  Promise.all(Array.from({ length: 20 }, (_, index) => project.tx("add", `Write ${index}`))).then(
    (all) => (written = all),
  );
  await until(async () => {
    const [{ held, due, renewals }] = await project.sql(claims);
    expect([Number(held), due > Date.now()]).toEqual([10, true]);
    return written && renewals >= 3;
  });

  expect(written.map(({ code, stderr }) => [code, stderr])).toEqual(Array(20).fill([0, ""]));
  await project.json("worker", "stop", "--now");
  expect((await swarm.ended).events("run.ended").map(({ reason }) => reason)).toEqual(
    Array(10).fill("stopped"),
  );
});

test("binary bytes, invalid JSON, a 300 MB line and a torn last line neither stop the supervisor nor fill its memory", async () => {
  const project = fakeClaudeProject(`
    fs.writeSync(1, Buffer.from([0, 255, 254, 27, 10])); console.log('{"type": nonsense}'); console.log("{".repeat(50) + "[".repeat(1e5));
    const block = Buffer.alloc(1e6, "x");
    for (let i = 0; i < 300; i++) { fs.writeSync(1, block); await sleep(2); }
    console.log(); ${SUCCEED} fs.writeSync(1, '{"type":"assist');`);
  const id = await project.add("Messy");
  const swarm = project.swarm();

  await until(() => swarm.events("run.ended").length);
  expect((await project.task(id)).status).toBe("done");
  if (process.platform === "linux") {
    const peakKilobytes = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${swarm.pid}/status`, "utf8"))[1]);
    expect(peakKilobytes).toBeLessThan(200_000);
  }
  const { code, stdout } = await project.tx("trace", "show", (await project.runs(id))[0].id, "--full");
  expect([code, stdout.includes("Working."), stdout.includes("\x1b")]).toEqual([0, true, false]);
});

test("a database that another program has locked pauses work with a message, and loses nothing", async () => {
  const project = scratchProject();
  const ids = [await project.add("First"), await project.add("Second")];
  const swarm = project.swarm("--drain", "--exec", untilNote("go"));
  await project.running();
  const unlock = await project.lock();

  project.note("go");
  const refused = await project.tx("add", "Third");
  await until(() => swarm.stdout.includes("is locked by another program; work is paused"));
  await unlock();

  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("is locked by another program") });
  expect((await swarm.ended).code).toBe(0);
  for (const id of ids)
    expect(await project.task(id)).toMatchObject({ status: "done", runs: [{ status: "completed" }] });
});

const canMount = spawnSync("unshare", ["-rm", "mount", "-t", "tmpfs", "none", "/tmp"]).status === 0;

test.skipIf(!canMount).each([
  // Space is freed only once the failure has been judged, which takes a database that can say so.
  ["fails an agent", 'export TX_DB="$NOTES/tasks.db"', "false", /"reason":"disk_full"/],
  ["stops the database", "", "true", /is full/],
])("a full disk that %s pauses work with a message, and costs no attempt", async (_, prelude, end, sign) => {
  const project = scratchProject({ store: "sqlite" });
  // The project is on a small file system that only this shell sees.
  const script = `mount -t tmpfs -o size=8m none "$PWD" && cd "$PWD" || exit
    ${prelude}
    node "$0" add First > /dev/null; node "$0" add Second > /dev/null
    (${untilNote("free")}; rm filler) &
    node "$0" worker start --json --drain --max-attempts 1 \\
      --exec '[ -e "$NOTES/free" ] || cat /dev/zero > filler || ${end}' >&2
    node "$0" list --json`;
  const shell = project.run("unshare", ["-rm", "sh", "-c", script, CLI]);

  await until(() => sign.test(shell.stderr) && shell.stderr.includes("is full; work is paused"));
  project.note("free");

  expect(JSON.parse((await shell.ended).stdout)).toMatchObject(
    Array(2).fill({ status: "done", attempts: 0 }),
  );
});

test.skipIf(!canMount)("so does a full disk that holds only the tasks' folders", async () => {
  const project = gitProject(undefined, { store: "sqlite" });
  const id = await project.add("First");
  const script = `mkdir ../small && mount -t tmpfs -o size=8m none ../small && export SMALL="$PWD/../small" || exit
    (${untilNote("free")}; rm "$SMALL/filler") &
    node "$0" worker start --json --drain --max-attempts 1 --worktree-dir "$SMALL" \\
      --exec '[ -e "$NOTES/free" ] || cat /dev/zero > "$SMALL/filler" && ${WRITE_OWN_FILE}'`;
  const shell = project.run("unshare", ["-rm", "sh", "-c", script, CLI]);

  await until(() => /small\S* is full; work is paused/.test(shell.stdout));
  // The pause can come before the failure has been judged.
  await until(() => shell.stdout.includes('"type":"run.ended"'));
  project.note("free");
  await shell.ended;

  expect(await project.task(id)).toMatchObject({ status: "done", attempts: 0 });
  expect((await project.runs()).map(({ reason }) => reason)).toEqual(["disk_full", "succeeded"]);
});
