import { renameSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { clonesOf } from "../support/hosts.js";
import { untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const REMOTE = ["--remote", "origin"];
const FILES = ["ls-tree", "--name-only", "main"];
const BRANCHES = ["branch", "--format=%(refname:short)"];

describe("landing through a remote", () => {
  test("a task starts from what its blocker landed on another host, and no checkout is touched", async () => {
    const { hosts, origin } = await clonesOf(["one", "two"]);
    const [one, two] = hosts;
    const first = await one.add("first", { labels: ["one"] });
    await one.add("second", { blockedBy: [first], labels: ["two"], verify: "test -f first.txt" });

    for (const host of hosts)
      expect((await host.drain(...REMOTE, "--label", host.env.TX_HOST, "--exec", WRITE_OWN_FILE)).code).toBe(
        0,
      );

    expect(origin("log", "--reverse", "--format=%s", "main")).toBe("Start\nfirst\nsecond");
    expect(origin(...BRANCHES)).toBe("main");
    expect([two.subjects(), two.branches(), two.worktreeCount()]).toEqual([["Start"], ["main"], 0]);
  });

  test("when somebody pushes first, the work is checked again on top of theirs", async () => {
    const { hosts, origin } = await clonesOf(["one", "two"]);
    const [one, two] = hosts;
    await one.add("ours", { verify: `ls >> "$NOTES/checked"` });
    one.hook(
      "pre-push",
      `grep -q refs/heads/main || exit 0; echo now > "$NOTES/pushing"; ${untilNote("go")}`,
    );
    const swarm = one.swarm("--drain", ...REMOTE, "--exec", WRITE_OWN_FILE);

    await until(() => one.notes("pushing").length > 0);
    two.commit({ "theirs.txt": "theirs" }, "theirs");
    two.git("push", "--quiet", "origin", "main");
    one.note("go");

    expect((await swarm.ended).code).toBe(0);
    expect(origin("log", "--reverse", "--format=%s", "main")).toBe("Start\ntheirs\nours");
    expect(one.notes("checked").at(-1)).toBe("theirs.txt");
  });

  test("a remote that is away for a while is waited for, and one that refuses leaves the task for a person", async () => {
    const { hosts, origin, remote } = await clonesOf(["one"]);
    const [one] = hosts;
    await one.add("patient");
    const swarm = one.swarm("--drain", ...REMOTE, "--exec", `${untilNote("go")}; ${WRITE_OWN_FILE}`);
    await one.running();
    renameSync(remote, `${remote}.away`);
    one.note("go");
    await until(() => swarm.stdout.includes("is waiting for origin"));
    renameSync(`${remote}.away`, remote);
    expect((await swarm.ended).code).toBe(0);

    writeFileSync(
      `${remote}/hooks/update`,
      '#!/bin/sh\n[ "$1" != refs/heads/main ] || { echo protected; exit 1; }',
      { mode: 0o755 },
    );
    const id = await one.add("refused");
    await one.drain(...REMOTE, "--exec", WRITE_OWN_FILE);
    expect(await one.task(id)).toMatchObject({
      status: "needs_review",
      statusReason: expect.stringContaining("protected"),
    });
    expect(origin(...FILES)).toBe("README.md\npatient.txt");
  });

  test.each([
    [["--remote", "nowhere"], "no remote named nowhere"],
    [[...REMOTE, "--into", "other"], "origin has no branch other"],
    [[...REMOTE, "--isolation", "none"], "work cannot be landed"],
  ])("%j is refused at the start", async (args, complaint) => {
    const { git, drain } = gitProject();
    git("remote", "add", "origin", ".");
    expect(await drain(...args, "--exec", "true")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(complaint),
    });
  });
});

describe("unmerged work", () => {
  const oneRun = (host, agent, ...more) =>
    host.drain(...REMOTE, "--max-runs", "1", "--max-attempts", "9", "--exec", agent, ...more);

  test("goes from host to host with its task, without the files that were copied in", async () => {
    const { hosts, origin } = await clonesOf(["one", "two"]);
    const [one, two] = hosts;
    const id = await one.add("relay");
    one.write(".env", "SECRET=1");

    await oneRun(
      one,
      "echo one >> work; echo own > own; git add own; git commit -qm 'By the agent'; exit 1",
      "--copy",
      ".env",
    );
    expect(origin("ls-tree", "--name-only", `tx/${id}`)).toBe("README.md\nown\nwork");
    await oneRun(two, "echo two >> work; exit 1");
    await oneRun(one, "echo three >> work");

    expect(origin("show", "main:work")).toBe("one\ntwo\nthree");
    expect(origin("log", "--reverse", "--format=%s", "main")).toBe("Start\nBy the agent\nrelay");
    await oneRun(two, "true");
    expect([origin(...BRANCHES), one.branches(), two.branches()]).toEqual(["main", ["main"], ["main"]]);
  });

  test("that was never pushed is kept on a branch when another host's takes its place", async () => {
    const { hosts, origin } = await clonesOf(["one", "two"]);
    const [one, two] = hosts;
    await one.add("forked");
    one.hook("pre-push", "exit 1");
    expect((await oneRun(one, "echo one > work; exit 1")).stdout).toContain("could not be pushed");
    one.hook("pre-push", "exit 0");
    await oneRun(two, "echo two > work; exit 1");
    await oneRun(one, "true");

    expect(origin("show", "main:work")).toBe("two");
    expect(one.git("show", `${one.branches().find((name) => name.startsWith("tx-kept/"))}:work`)).toBe("one");
  });

  test("of a supervisor that was killed is pushed by whoever recovers it on that host", async () => {
    const { hosts, origin } = await clonesOf(["one"]);
    const [one] = hosts;
    const id = await one.add("interrupted");
    const swarm = one.swarm(...REMOTE, "--exec", `echo half > work; echo now > "$NOTES/written"; sleep 600`);
    await until(() => one.notes("written").length > 0);
    swarm.child.kill("SIGKILL");
    await swarm.ended;

    await one.json("coordinator", "reconcile");
    expect(origin("show", `tx/${id}:work`)).toBe("half");
  });

  test("that is finished is reviewed and landed from another host, with no second agent", async () => {
    const { hosts, origin } = await clonesOf(["one", "two"]);
    const [one, two] = hosts;
    const id = await one.add("reviewed");
    await oneRun(two, "echo draft > reviewed.txt; exit 1");
    await oneRun(one, WRITE_OWN_FILE, "--land", "review");

    expect((await two.json("review", "diff", id)).diff).toContain("+reviewed");
    expect(await two.json("review", "approve", id)).toMatchObject({ status: "done" });
    expect(origin("show", "main:reviewed.txt")).toBe("reviewed");
  });

  test("that is finished and could not be pushed is done again elsewhere, not taken from an earlier attempt", async () => {
    const { hosts, origin } = await clonesOf(["one", "two"]);
    const [one, two] = hosts;
    const id = await one.add("stranded");
    await oneRun(two, "echo draft > work; exit 1");
    one.hook("pre-push", "exit 1");
    await oneRun(one, "echo finished > work", "--land", "review");

    expect((await two.tx("review", "approve", id)).code).toBe(1);
    expect(origin(...FILES)).toBe("README.md");
  });
});
