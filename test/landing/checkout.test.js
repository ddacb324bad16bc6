import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folderProject } from "../support/folders.js";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

describe("the user's checkout", () => {
  test.each([
    ["an uncommitted change", "README.md", ({ git }) => git("checkout", "README.md")],
    ["an untracked file", "new.txt", ({ dir }) => rmSync(join(dir, "new.txt"))],
    ["an ignored file", "local.cfg", ({ dir }) => rmSync(join(dir, "local.cfg"))],
  ])(
    "keeps %s that is in the way: landing waits and names it, while other work lands",
    async (_, file, clearAway) => {
      const project = gitProject({ "README.md": "# Start\n", ".gitignore": "*.cfg\n" });
      project.git("config", "merge.autoStash", "true");
      project.write(file, "precious\n");
      const [id, other] = [await project.add(file), await project.add("other")];
      const swarm = project.swarm(
        "--drain",
        "-n",
        "2",
        "--exec",
        'echo theirs > "$TX_TASK_TITLE"; git add --force "$TX_TASK_TITLE"',
      );

      await until(() =>
        swarm.events("notice").some(({ message }) => message.includes(`in the way: ${file}`)),
      );
      await until(async () => (await project.task(other)).status === "done");
      expect([project.read(file), project.git("stash", "list"), (await project.task(id)).status]).toEqual([
        "precious\n",
        "",
        "active",
      ]);

      clearAway(project);
      expect([(await swarm.ended).code, project.read(file), (await project.runs(id)).length]).toEqual([
        0,
        "theirs\n",
        1,
      ]);
    },
  );

  test("gets the work when a file is cleared away just after git has refused for it", async () => {
    const project = folderProject();
    project.write("work.txt", "precious\n");
    project.program(
      "git",
      `${project.sh("command -v git")} "$@" && exit; code=$?
      case "$*" in *--ff-only*) rm "${project.dir}/work.txt";; esac; exit $code`,
    );
    await project.add("work");

    expect(await project.finish(WRITE_OWN_FILE)).toContain("in the way: work.txt");
    expect(project.read("work.txt")).toBe("work\n");
  });

  test("keeps staged, changed and untracked files that are not in the way", async () => {
    const project = gitProject({ staged: "1", changed: "1" });
    await project.add("work");
    for (const file of ["staged", "changed", "untracked"]) project.write(file, "2");
    project.git("add", "staged");
    const before = project.git("status", "--porcelain");

    await project.drain("--exec", WRITE_OWN_FILE);

    expect([project.git("status", "--porcelain"), project.git("show", "--name-only", "--format=")]).toEqual([
      before,
      "work.txt",
    ]);
  });

  test("is left alone when it is on another branch than the target", async () => {
    const project = gitProject();
    project.git("branch", "release");
    await project.add("work");

    await project.drain("--exec", WRITE_OWN_FILE, "--into", "release");

    expect([project.subjects("release"), project.subjects("main"), project.has("work.txt")]).toEqual([
      ["Start", "work"],
      ["Start"],
      false,
    ]);
  });

  test("does not get back a commit that the user has dropped meanwhile", async () => {
    const project = gitProject();
    project.commit({ "mistake.txt": "oops" });
    await project.add("work");
    const swarm = project.swarm("--drain", "--exec", `${WRITE_OWN_FILE}; ${untilNote("go")}`);
    await project.running();
    project.git("reset", "--quiet", "--hard", "HEAD^");
    project.note("go");

    await swarm.ended;
    expect(project.subjects()).toEqual(["Start", "work"]);
  });

  test("is not reached through a folder whose .git an agent has removed", async () => {
    const project = gitProject();
    project.write("README.md", "precious\n");
    const id = await project.add("work");

    await project.drain("--exec", `${WRITE_OWN_FILE}; touch first; rm -rf .git; git checkout . || true`);

    expect((await project.runs(id)).map(({ reason }) => reason)).toEqual(["succeeded"]);
    expect([project.read("README.md"), project.git("show", "--name-only", "--format=")]).toEqual([
      "precious\n",
      "first\nwork.txt",
    ]);
  });
});

describe("a new worktree", () => {
  const config = (setup) => `[worker]\ncopy = [".env", "secrets/*.pem"]\nsetup = ${JSON.stringify(setup)}\n`;

  function furnished(setup) {
    const project = gitProject({ ".gitignore": ".env\n", "lock.txt": "1\n" });
    project.write(".env", "TOKEN=made-up\n");
    project.write("secrets/a.pem", "not ignored\n");
    project.write(".tx/config.toml", config(setup));
    return project;
  }

  test.each([
    ["leaves its work", "true"],
    ["stages everything", "git add --all --force"],
    ["commits everything", "git add --all --force; git commit -qm Everything"],
  ])(
    "has the copied files and the set-up for its checks, and none of them lands when the agent %s",
    async (_, ending) => {
      const project = furnished("cp .env installed; echo 2 > lock.txt");
      await project.add("work", { verify: "grep -q TOKEN .env installed && test -f secrets/a.pem" });

      expect(
        (await project.drain("--max-attempts", "1", "--exec", `${WRITE_OWN_FILE}; ${ending}`)).code,
      ).toBe(0);
      expect(project.git("log", "--name-only", "--format=", "main^!")).toBe("work.txt");
      expect(project.subjects()).toHaveLength(2);
    },
  );

  test("whose set-up fails is reported as set-up, starts no agent and costs no attempt", async () => {
    const project = furnished("echo no network >&2; exit 9");
    const id = await project.add("work");

    const { code, stderr } = await project.drain("--exec", 'echo ran > "$NOTES/ran"');

    expect([code, JSON.parse(stderr).error]).toMatchObject([
      1,
      { code: "setup_failed", message: expect.stringMatching(/setup command .* code 9\nno network/) },
    ]);
    expect(await project.task(id)).toMatchObject({
      status: "ready",
      attempts: 0,
      runs: Array(3).fill({ reason: "setup_failed" }),
    });
    expect(project.notes("ran")).toEqual([]);

    project.write(".tx/config.toml", config("touch installed"));
    expect((await project.drain("--exec", "test -f installed")).code).toBe(0);
  });
});

describe("before any agent starts", () => {
  const conflictedMerge = (project) => {
    project.git("switch", "--quiet", "--create", "side");
    project.commit({ "README.md": "side" });
    project.git("switch", "--quiet", "main");
    project.commit({ "README.md": "main" });
    expect(() => project.git("merge", "side")).toThrow();
  };

  test.each([
    ["a detached HEAD", ({ git }) => git("switch", "--quiet", "--detach"), [], "HEAD is detached"],
    [
      "a missing identity",
      ({ write }) => write("../home/.gitconfig", "[user]\nuseConfigOnly = true\n"),
      [],
      "no identity",
    ],
    [
      "a damaged ref",
      ({ write }) => write(".git/refs/heads/side", ""),
      [],
      "the ref refs/heads/side is damaged",
    ],
    ["a merge in progress", conflictedMerge, [], "a merge is in progress on main"],
    ["a missing target", () => {}, ["--into", "nowhere"], "the target branch nowhere does not exist"],
    [
      "worktrees outside git",
      ({ dir }) => rmSync(join(dir, ".git"), { recursive: true }),
      ["--isolation", "worktree"],
      "not a git repository",
    ],
  ])("%s is refused with the cause", async (_, spoil, args, message) => {
    const project = gitProject();
    const id = await project.add("work");
    spoil(project);

    const { code, stderr } = await project.drain("--exec", "true", ...args);

    expect([code, JSON.parse(stderr).error]).toMatchObject([
      1,
      { code: "git_error", message: expect.stringContaining(message) },
    ]);
    expect(await project.runs(id)).toEqual([]);
  });

  test("agents that will share a directory are warned of, and nothing is committed", async () => {
    const [plain, repository] = [scratchProject(), gitProject()];
    await repository.add("work");
    const warnings = async (project, ...args) =>
      (await project.drain("--exec", WRITE_OWN_FILE, ...args)).events("swarm.started")[0].warnings;

    expect(await warnings(plain)).toEqual([]);
    expect(await warnings(plain, "-n", "2")).toEqual([expect.stringContaining("share one directory")]);
    expect(await warnings(repository, "-n", "2", "--isolation", "none")).toEqual([
      expect.stringContaining("no commits"),
    ]);
    expect([repository.has("work.txt"), repository.subjects()]).toEqual([true, ["Start"]]);
  });
});

test("a project in a subfolder of a repository, on a path with spaces, lands its work there", async () => {
  const project = gitProject(undefined, { name: "my project's [files]" });
  const cwd = join(project.dir, "apps/the site");
  mkdirSync(cwd, { recursive: true });
  await project.start(["add", "ünï code*"], { cwd }).ended;

  const agent = `${WRITE_OWN_FILE}; unset TX_DB; tx list > "$NOTES/list"`;
  expect((await project.start(["worker", "start", "--drain", "--exec", agent], { cwd }).ended).code).toBe(0);

  expect(project.read("apps/the site/ünï code*.txt")).toBe("ünï code*\n");
  expect(project.notes("list")[1]).toContain("active");
});

test("tx worktree clean removes unmerged work only by force, and never what a run is using", async () => {
  const project = gitProject();
  const [empty, untracked, committed, running] = [
    await project.add("empty"),
    await project.add("untracked"),
    await project.add("committed"),
    await project.add("running"),
  ];
  const agent = `case $TX_TASK_TITLE in untracked) touch new;; committed) git commit -qm Mine --allow-empty;; running) sleep 600;; esac; false`;
  project.swarm("--max-attempts", "1", "--exec", agent);
  await until(async () => (await project.runs(running))[0]?.pid);
  await project.client.tasks.delete(committed);
  const removed = async (...args) =>
    (await project.json("worktree", "clean", ...args)).removed.map(({ taskId }) => taskId).sort();

  expect(await removed("--force", "--dry-run")).toEqual([empty, untracked, committed].sort());
  expect(await removed()).toEqual([empty]);
  expect(await removed(committed, "--force")).toEqual([committed]);
  expect(await removed("--force")).toEqual([untracked]);
  expect([project.branches(), project.worktreeCount()]).toEqual([["main"], 1]);
});
