import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderProject, noticesOf, projectAt } from "../support/folders.js";

const IGNORE = { ".gitignore": "node_modules/\n*.log\n" };
const SETUP = [
  "--setup",
  'echo ran >> "$NOTES/installs"; mkdir -p node_modules tmp/pids; echo sound > node_modules/lib',
];

test("a reused folder has its dependencies, and nothing else of the last task", async () => {
  const project = folderProject({ ...IGNORE, "src/app": "app\n", "docs/guide": "guide\n" });
  await project.chain("before", "untidy", "after");
  const look = `(pwd; find . -path ./.git -prune -o -print | sort; git stash list; git tag; git ls-files -v
    git branch --format='%(refname)' | grep -v tx/; git config --list; ls .git/hooks) > "$NOTES/$TX_TASK_TITLE"`;

  await project.finish(
    {
      before: look,
      untidy: `echo edit > src/app; git stash -q; git stash apply -q; git tag mine; git branch side; git config my.key 1
        git config --global my.other 1; echo true > .git/hooks/post-commit; echo > src/debug.log
        mkdir -p empty/inside; echo hidden >> .git/info/exclude; echo > hidden
        git sparse-checkout set src`,
      after: look,
    },
    ...SETUP,
  );

  expect(project.notes("after")).toEqual(project.notes("before"));
  expect(project.notes("after")).toEqual(expect.arrayContaining(["./node_modules/lib", "./tmp/pids"]));
  expect(project.notes("installs")).toHaveLength(1);
  expect(project.git("diff", "--name-only", "main~1", "main")).toBe("src/app");
});

test("renewing a .git keeps none of its logs, and follows no link into the user's", async () => {
  const project = folderProject({ patterns: "*.tmp\n" });
  project.write("kept/file", "the user's\n");
  rmSync(join(project.dir, ".git/info"), { recursive: true, force: true });
  mkdirSync(join(project.dir, ".git/info"));
  symlinkSync(join(project.dir, "patterns"), join(project.dir, ".git/info/exclude"));
  await project.chain("link", "next");

  await project.finish({
    link: `git commit -q --allow-empty -m Private; echo mine >> .git/info/exclude; rm -r .git/hooks .git/info
      ln -s "$TX_PROJECT_DIR/kept" .git/hooks; ln -s "$TX_PROJECT_DIR/kept" .git/info; echo > work`,
    next: `! grep -rq Private .git/logs && test ! -L .git/info && git check-ignore a.tmp && echo > more`,
  });

  expect(project.read("kept/file")).toBe("the user's\n");
  expect(project.read("patterns")).not.toContain("mine");
  expect(project.files()).toEqual(expect.arrayContaining(["work", "more"]));
});

test.each([
  ["agent", "git gc -q"],
  ["user", 'git -C "$TX_PROJECT_DIR" gc -q'],
])("the next task in a folder has all the user's history, after a gc by the %s", async (_, gc) => {
  const project = folderProject(IGNORE);
  await project.chain("pack", "look");

  await project.finish({
    pack: `echo work > work; git add work; git commit -qm Work; ${gc}; cd "$TX_PROJECT_DIR"
      git branch side "$(git commit-tree -m Side -p main main^{tree})"`,
    look: "git fsck --no-dangling && git log -1 --format=%s side > seen && cat work >> seen",
  });

  expect(project.onMain("seen")).toBe("Side\nwork");
});

test("dependencies that an agent has changed are installed afresh for the next task", async () => {
  const project = folderProject(IGNORE);
  await project.chain("patch", "use");

  await project.finish(
    { patch: "echo patched > node_modules/lib; echo > node_modules/extra", use: "cat node_modules/* > seen" },
    ...SETUP,
  );

  expect(project.onMain("seen")).toBe("sound");
});

test("clearing a folder never follows an agent's link into the user's checkout", async () => {
  const project = folderProject({ ".gitignore": "/third-party/gems/\n" });
  project.write("third-party/gems/lib", "");
  project.write("third-party/notes", "the user's\n");
  await project.chain("link", "next");

  await project.finish(
    {
      link: 'echo third-party >> .git/info/exclude; rm -r third-party; ln -s "$TX_PROJECT_DIR/third-party" .',
      next: "test ! -L third-party; test -e third-party/gems/lib",
    },
    ...["--setup", 'mkdir -p third-party; cp -Rp "$TX_PROJECT_DIR/third-party/gems" third-party'],
  );

  expect(project.read("third-party/notes")).toBe("the user's\n");
});

test("a task keeps its path and its files across attempts and swarms, while others come and go", async () => {
  const project = folderProject(IGNORE);
  const [id, other] = [await project.add("long"), await project.add("other")];
  const agent = {
    long: 'pwd >> "$NOTES/paths"; echo try >> tries.log; test "$(wc -l < tries.log)" -eq 3; cp tries.log tries',
    other: "test ! -e tries.log; echo > other",
  };

  await project.work(agent, "--max-attempts", "2");
  const { stdout: path } = await project.tx("worktree", "path", id);
  expect(await project.tx("worktree", "path", other)).toMatchObject({
    code: expect.toSatisfy((code) => code > 0),
    stderr: expect.stringContaining("has no folder"),
  });
  await project.json("reset", id);
  await project.finish(agent, "--worktree-dir", "../elsewhere");

  expect(project.notes("paths")).toEqual(Array(3).fill(path.trim()));
  expect(project.files()).toEqual([".gitignore", "other", "tries"]);
});

test("no more folders stay idle than there are workers, and tx worktree clean removes those", async () => {
  const project = folderProject();
  const ids = [await project.add("a"), await project.add("b"), await project.add("c")];
  await project.work('echo > "$TX_TASK_TITLE"; exit 1', "-n", "3");
  expect(project.taskFolders()).toHaveLength(3);

  for (const id of ids) await project.json("reset", id);
  await project.finish("true");
  const idle = project.taskFolders();
  expect(idle).toHaveLength(1);

  expect((await project.json("worktree", "clean", "--dry-run")).folders).toEqual(idle);
  expect(project.taskFolders()).toEqual(idle);
  await project.json("worktree", "clean");
  expect(project.taskFolders()).toEqual([]);
});

test("the folders of changes that waited together for a check all serve later tasks", async () => {
  const project = folderProject(IGNORE);
  const blockedBy = [await project.add("a"), await project.add("b"), await project.add("c")];
  for (const title of ["d", "e", "f"]) await project.add(title, { blockedBy });

  await project.finish(
    'echo >> "$NOTES/ran"; echo > "$TX_TASK_TITLE"',
    ...["--setup", 'basename "$PWD" >> "$NOTES/installs"'],
    ...["--verify", 'until [ $(($(wc -l < "$NOTES/ran") % 3)) = 0 ]; do sleep 0.02; done'],
  );

  const installs = project.notes("installs").filter((name) => name.startsWith("task"));
  expect(installs).toEqual(["task-1", "task-2", "task-3"]);
  expect(project.taskFolders()).toHaveLength(1);
});

test("each folder is torn down before it goes: an idle one as its swarm ends, and an open task's when it is removed", async () => {
  const project = folderProject(IGNORE);
  const [open] = [await project.add("open"), await project.add("landed")];
  const teardown =
    'echo "$PWD $(cat node_modules/lib)" >> "$NOTES/torn-down"; echo no such container; exit 3';

  const swarm = await project.work(
    'pwd > "$NOTES/$TX_TASK_TITLE"; echo > work; test "$TX_TASK_TITLE" = landed',
    ...[...SETUP, "--teardown", teardown],
  );
  expect(noticesOf(swarm)).toContain("no such container");
  expect(project.notes("torn-down")).toEqual([`${project.notes("landed")} sound`]);

  const { code, stderr } = await project.tx("worktree", "clean", open, "--force");
  expect([code, stderr, project.taskFolders()]).toEqual([
    0,
    expect.stringContaining("no such container"),
    [],
  ]);
  expect(project.notes("torn-down").at(-1)).toBe(`${project.notes("open")} sound`);
});

test("a file that the target has deleted does not come back from a folder whose index is damaged", async () => {
  const project = folderProject({ kept: "", deleted: "" });
  await project.add("First");
  await project.finish("true");
  project.sh(
    `echo damaged > ${project.taskFolders()[0]}/.git/index; git rm -q deleted; git commit -qm Delete`,
  );
  await project.add("Second");

  await project.finish("echo > work");

  expect(project.files()).toEqual(["kept", "work"]);
});

test("tx gc removes the folders of a project that is gone, but not edits that exist nowhere else", async () => {
  const project = folderProject(undefined, { store: "sqlite" });
  project.sh("git clone -q . ../gone; git clone -q . ../alive");
  const [gone, alive] = ["gone", "alive"].map((name) => projectAt(project, join(project.base, name)));
  const { id } = await gone.json("add", "edited");
  for (const title of ["saved", "landed"]) await gone.json("add", title);
  await gone.work('echo work > "$TX_TASK_TITLE"; test "$TX_TASK_TITLE" = landed');
  await alive.json("add", "Work");
  await alive.finish("true");
  const { path: edited } = await gone.json("worktree", "path", id);
  project.sh(`echo "by hand" > ${edited}/edited; rm -rf ../gone`);
  const others = project.taskFolders().filter((path) => path.includes("/alive-"));
  await project.add("Anything");

  await project.json("gc");
  expect(project.taskFolders()).toEqual([...others, edited]);
  expect(others).toHaveLength(1);
  expect(readFileSync(join(edited, "edited"), "utf8")).toBe("by hand\n");

  await project.json("worktree", "clean", "--force");
  expect([project.taskFolders(), existsSync(join(edited, ".."))]).toEqual([others, false]);
});

test("worktree_dir may start at the user's home", async () => {
  const project = folderProject();
  project.write(".tx/config.toml", '[worker]\nworktree_dir = "~/my folders"\n');
  await project.add("Work");

  await project.finish("pwd > where");

  expect(project.onMain("where")).toContain(`${project.home}/my folders/`);
});
