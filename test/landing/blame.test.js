import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

const AGENT = `echo "$TX_TASK_TITLE" >> "$NOTES/ran"; ${WRITE_OWN_FILE}`;
const ONE_ATTEMPT = ["--max-attempts", "1", "--notify", 'cat >> "$NOTES/told"'];

const told = (project) => project.notes("told").map((line) => JSON.parse(line));
const warnings = ({ events }) =>
  events("notice").flatMap(({ level, message }) => (level === "warning" ? message : []));
const standing = async (project) =>
  (await project.json("list")).map(({ status, attempts }) => `${status} ${attempts}`);

describe("a check that fails once", () => {
  test.each([
    ["in the queue", gitProject],
    ["in place", scratchProject],
  ])("%s costs nothing, and is reported as flaky", async (_, open) => {
    const project = open();
    const id = await project.add("a");

    const swarm = await project.drain(...ONE_ATTEMPT, "--verify", '! mkdir "$NOTES/flaked"', "--exec", AGENT);

    expect([await standing(project), project.notes("ran"), warnings(swarm)]).toEqual([
      ["done 0"],
      ["a"],
      [expect.stringContaining("is flaky")],
    ]);
    const { events } = await project.client.runs.get((await project.runs(id))[0].id);
    expect(events.flatMap(({ eventType }) => (eventType.startsWith("check.") ? eventType : []))).toEqual([
      "check.failed",
      "check.passed",
      "check.flaky",
    ]);
  });
});

test("the time that failed work spent in the queue counts towards its retry delay", async () => {
  const project = gitProject();
  const id = await project.add("a");
  const flags = ["--max-attempts", "2", "--retry-delay", "1s", "--verify", "test ! -e a.txt || ! sleep 1"];

  const { events } = await project.drain(...flags, "--exec", AGENT);

  const [{ runId, retryAt }] = events("run.ended");
  const run = (await project.runs(id)).find((found) => found.id === runId);
  expect([run.reason, retryAt]).toEqual(["verify_failed", run.endedAt]);
});

describe("a red target", () => {
  const CHECK = ["--verify", 'if [ -e broken ]; then echo "it is broken"; exit 1; fi'];

  test("charges nobody, ends a draining swarm with its cause, and keeps the work for when it is green", async () => {
    const project = gitProject({ broken: "" });
    for (const title of ["a", "b"]) await project.add(title);

    const { code, events } = await project.drain(...ONE_ATTEMPT, ...CHECK, "--exec", AGENT);

    expect([code, events("swarm.ended")[0].error]).toMatchObject([
      1,
      { code: "target_red", message: expect.stringContaining("it is broken") },
    ]);
    expect([await standing(project), told(project).map(({ kind, title }) => `${kind}: ${title}`)]).toEqual([
      ["ready 0", "ready 0"],
      ["swarm: main is red", "swarm: The swarm has stopped"],
    ]);

    project.git("rm", "--quiet", "broken");
    project.git("commit", "--quiet", "--message", "Mend");
    await project.drain(...ONE_ATTEMPT, ...CHECK, "--exec", AGENT);
    expect([await standing(project), project.notes("ran")]).toEqual([
      ["done 0", "done 0"],
      ["a", "b"],
    ]);
  });

  test("takes a change that makes it green, however many wait before that, and then the rest", async () => {
    const project = gitProject({ broken: "" });
    for (const title of ["a", "b", "c", "d", "e"]) await project.add(title, { score: 1 });
    await project.add("mend");

    const { code } = await project.drain(
      ...ONE_ATTEMPT,
      ...CHECK,
      "--exec",
      `${AGENT}; [ "$TX_TASK_TITLE" != mend ] || rm broken`,
    );

    expect([code, project.subjects().length, project.notes("ran").length]).toEqual([0, 7, 6]);
  });

  test("is shown to an agent at no cost, a bounded number of times", async () => {
    const project = gitProject({ broken: "" });
    await project.add("a");
    const { code } = await project.drain(
      ...CHECK,
      "--exec",
      `${AGENT}; cp "$TX_PROMPT_FILE" "$NOTES/prompt"`,
    );
    expect([code, project.notes("ran").length, await standing(project)]).toEqual([1, 3, ["ready 0"]]);
    expect(project.notes("prompt").join()).toContain("It fails on main without this task's work too");
  });

  test("is waited out by a swarm that stays", async () => {
    const project = gitProject({ broken: "" });
    const id = await project.add("a");
    const swarm = project.swarm(...ONE_ATTEMPT, ...CHECK, "--exec", AGENT);
    await until(() => swarm.stdout.includes("main is red"));

    project.git("rm", "--quiet", "broken");
    project.git("commit", "--quiet", "--message", "Mend");
    await until(async () => (await project.task(id)).status === "done");
    expect(project.notes("ran")).toEqual(["a"]);
  });
});

describe("what no agent can mend costs no attempt", () => {
  const lockKey = (project) => {
    project.write("../tmp/gpg", '#!/bin/sh\necho "gpg: no pinentry" >&2; exit 2\n', 0o755);
    project.git("config", "gpg.program", join(project.base, "tmp/gpg"));
    project.git("config", "commit.gpgsign", "true");
    return () => project.git("config", "commit.gpgsign", "false");
  };
  const demandTicket = (project) => {
    project.hook("commit-msg", 'grep -q ^TICKET "$1" || { echo "name a ticket"; exit 1; }');
    return () => project.write(".tx/config.toml", '[worker]\ncommit_message = "TICKET {title}"\n');
  };

  test.each([
    ["a locked signing key", lockKey, "could not sign"],
    ["a hook that refuses tx's message", demandTicket, "name a ticket"],
  ])("%s ends the swarm, and the work lands once it is mended", async (_, spoil, cause) => {
    const project = gitProject();
    const mend = spoil(project);
    await project.add("a");

    expect((await project.drain(...ONE_ATTEMPT, "--exec", AGENT)).code).toBe(1);
    expect([await standing(project), told(project)]).toMatchObject([
      ["ready 0"],
      [{ kind: "swarm", message: expect.stringContaining(cause) }],
    ]);

    mend();
    await project.drain(...ONE_ATTEMPT, "--exec", AGENT);
    expect([await standing(project), project.notes("ran"), project.files()]).toEqual([
      ["done 0"],
      ["a"],
      ["README.md", "a.txt"],
    ]);
  });

  test("a hook that rewrites files and fails has its version landed", async () => {
    const project = gitProject();
    project.hook("pre-commit", "grep -q formatted a.txt || { echo formatted > a.txt; exit 1; }");
    await project.add("a");
    await project.drain(...ONE_ATTEMPT, "--exec", AGENT);
    expect([await standing(project), project.read("a.txt")]).toEqual([["done 0"], "formatted\n"]);
  });

  test("a set-up that fails for a while is tried again, and one that keeps failing ends the swarm", async () => {
    const project = gitProject();
    await project.add("a");
    await project.drain(
      ...ONE_ATTEMPT,
      "--setup",
      'echo >> "$NOTES/tries"; [ "$(wc -l < "$NOTES/tries")" -gt 3 ]',
      "--exec",
      AGENT,
    );
    await project.add("b");
    await project.drain(...ONE_ATTEMPT, "--setup", "no-such-installer", "--exec", AGENT);

    expect((await standing(project)).sort()).toEqual(["done 0", "ready 0"]);
    expect(told(project)).toMatchObject([
      { kind: "swarm", message: expect.stringContaining("1 done") },
      { kind: "swarm", message: expect.stringContaining("no-such-installer") },
    ]);
  });

  test("a program that is gone for a moment is waited for", async () => {
    const project = gitProject();
    const program = join(project.base, "tmp/agent");
    project.write(
      "../tmp/agent",
      `#!/bin/sh\n${AGENT}\nif mkdir "$NOTES/updated"; then mv "$0" "$0.new"; fi\n`,
      0o755,
    );
    for (const title of ["a", "b"]) await project.add(title);
    const swarm = project.swarm("--drain", ...ONE_ATTEMPT, "--exec", program);
    await until(async () =>
      (await project.client.workers.list()).some(({ activity }) =>
        activity?.startsWith("waiting for the program"),
      ),
    );

    renameSync(`${program}.new`, program);
    await swarm.ended;
    expect(await standing(project)).toEqual(["done 0", "done 0"]);
  });
});

test("one task's broken folder stops that task alone", async () => {
  const project = gitProject({ ".gitattributes": "*.bin filter=picky\n" });
  const broken = await project.add("broken", { score: 1 });
  await project.drain("--max-runs", "1", "--exec", "echo data > data.bin; false");
  const { path } = await project.json("worktree", "path", broken);
  project.git("config", "filter.picky.required", "true");
  project.git("config", "filter.picky.clean", "false");
  rmSync(join(path, ".git"), { recursive: true });
  const other = await project.add("other");

  await project.drain("--exec", AGENT);

  expect([await project.task(broken), await project.task(other)]).toMatchObject([
    { status: "needs_review", attempts: 1, runs: [{ reason: "folder_broken" }, { reason: "exit" }] },
    { status: "done" },
  ]);
});
