import { join } from "node:path";
import { expect, test } from "vitest";
import { folderProject, projectAt } from "../support/folders.js";
import { untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const ON_SQLITE = { store: "sqlite" };

/** A project with a task that is ready again, after an attempt that left a commit and an uncommitted file. */
async function halfDone() {
  const project = folderProject({ ".gitignore": "*.log\n" }, ON_SQLITE);
  const { id } = await project.json("add", "Work");
  await project.work(
    "echo one > one; git add one; git commit -qm One; echo two > two; echo kept > a.log; exit 1",
  );
  await project.json("reset", id);
  return { ...project, id };
}

test("tasks, config, runs' files and unlanded work outlive git clean -fdx", async () => {
  const project = await halfDone();
  project.write(".tx/config.toml", '[worker]\ncommit_message = "feat: {title}"\n');
  const [run] = (await project.json("show", project.id)).runs;

  project.git("clean", "-fdx");
  await project.finish("cat one two a.log > all");

  expect([project.onMain("all"), project.subjects().at(-1)]).toEqual(["one\ntwo\nkept", "feat: Work"]);
  expect(project.has(`.tx/runs/${run.id}.prompt.md`)).toBe(true);
});

test("a swarm carries on through git clean -fdx, and its agents still reach tx", async () => {
  const project = folderProject(undefined, ON_SQLITE);
  await project.json("add", "Work");
  const finished = project.finish(
    `echo yes > "$NOTES/began"; ${untilNote("go")}; echo > "$TX_TASK_TITLE"; tx done --summary Reported`,
  );
  await until(() => project.notes("began").length > 0);

  project.git("clean", "-fdx");
  project.note("go");
  await finished;

  expect(project.git("log", "-1", "--format=%b")).toContain("Reported");
});

test("after a clean that takes all of .tx, tx doctor --fix brings the tasks back", async () => {
  const project = await halfDone();

  project.git("clean", "-ffdx");
  expect((await project.tx("list")).stderr).toContain("tx doctor --fix");
  await project.tx("doctor", "--fix");

  expect((await project.json("list")).map(({ id }) => id)).toEqual([project.id]);
});

test("on a branch from before tx, git sees none of its state, and the user can switch back", async () => {
  const project = await halfDone();
  project.sh("git branch older; git add .tx; git commit -qm 'Use tx'; git switch -q older");

  await project.json("add", "Another");
  await project.finish("echo > $TX_TASK_TITLE", "--into", "main");
  expect(project.git("status", "--porcelain")).toBe("");
  project.sh("git stash -qu; git switch -q main");

  expect([project.read("two"), project.has("Another")]).toEqual(["two\n", true]);
  expect(await project.json("list")).toHaveLength(2);
});

test("a project that is moved keeps its tasks' folders, at the same paths", async () => {
  const project = await halfDone();
  const { path } = await project.json("worktree", "path", project.id);
  project.sh("mkdir ../deeper; mv ../project ../deeper/renamed");
  const moved = projectAt(project, join(project.base, "deeper/renamed"));

  await moved.json("gc");
  await moved.finish('cat one two a.log > all; echo "$PWD $TX_PROJECT_DIR" > where');

  expect([moved.onMain("all"), moved.onMain("where")]).toEqual(["one\ntwo\nkept", `${path} ${moved.dir}`]);
});

test("a copy of the project goes on from the saved work, and neither that nor its clean-up touches the original", async () => {
  const project = await halfDone();
  project.sh("cp -Rp . ../copy");
  const copy = projectAt(project, join(project.base, "copy"));

  await copy.finish("cat one two > all; echo copy > two; echo copy > a.log");
  await copy.json("worktree", "clean", "--force");
  await copy.json("gc");
  await project.finish("cat one two a.log > all");

  expect([copy.onMain("all"), project.onMain("all")]).toEqual(["one\ntwo", "one\ntwo\nkept"]);
});

test("two projects in one repository keep apart, even with tasks of the same id", async () => {
  const outer = folderProject({ "web/README.md": "", "api/README.md": "" }, ON_SQLITE);
  const [web, api] = ["web", "api"].map((name) => projectAt(outer, join(outer.dir, name)));
  const { id } = await web.json("add", "Work");
  outer.sh("cp -R web/.tx api/.tx");

  for (const project of [web, api]) {
    await project.work('basename "$PWD" > work; exit 1');
    await project.json("reset", id);
  }
  await api.finish("echo rest >> work");
  await api.json("worktree", "clean", "--force");
  await web.finish("echo rest >> work");

  expect([outer.onMain("web/work"), outer.onMain("api/work")]).toEqual(["web\nrest", "api\nrest"]);
});
