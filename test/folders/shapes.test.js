import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderProject, projectAt } from "../support/folders.js";
import { untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const HAS_LFS = spawnSync("git", ["lfs", "version"]).status === 0;

/** Runs a task while the user commits, so that its work has to be moved onto a newer tip. */
async function landAfterUser(project, agent, user = "echo user > user.txt; git add user.txt") {
  await project.json("add", "Work");
  const finished = project.finish(`echo yes > "$NOTES/began"; ${untilNote("go")}; ${agent}`);
  await Promise.race([finished, until(() => project.notes("began").length > 0)]);
  project.sh(`${user}; git commit -qm Meanwhile`);
  project.note("go");
  await finished;
  expect(project.git("log", "-1", "--format=%s", "HEAD^")).toBe("Meanwhile");
}

/** A clone of a project with three versions of one file. */
function cloned(flags) {
  const origin = folderProject({
    "log.txt": "1\n",
    "app/main.txt": "a\nb\nc\nd\ne\n",
    "far/away.txt": "far\n",
  });
  for (const version of ["2\n", "3\n"]) origin.commit({ "log.txt": version });
  origin.sh(`git config uploadpack.allowFilter true; git clone -q ${flags} "file://$PWD" ../clone`);
  return projectAt(origin, join(origin.base, "clone"));
}

/** Has the submodule `libs/outer`, which has `inner`. */
function withSubmodules() {
  const project = folderProject(undefined, { store: "sqlite" });
  project.sh(`git config --global protocol.file.allow always
    for name in inner outer; do
      git init -q -b main ../$name; echo $name > ../$name/name
      git -C ../$name add name; git -C ../$name commit -qm $name
    done
    git -C ../outer submodule -q add ${project.base}/inner inner; git -C ../outer commit -qm Nest
    git submodule -q add ${project.base}/outer libs/outer; git submodule -q update --init --recursive
    git commit -qm Submodules; rm -rf ../inner ../outer`);
  return project;
}

test.skipIf(!HAS_LFS)(
  "large files are whole for the agent, and those that it makes reach the user",
  async () => {
    const project = folderProject();
    project.sh(`git lfs install --local; git lfs track '*.psd'; echo layers > logo.psd
    git add .gitattributes logo.psd; git commit -qm Logo`);

    await landAfterUser(
      project,
      "cat logo.psd logo.psd > banner.psd; git lfs prune --force",
      "echo later > later.psd; git add later.psd",
    );

    expect([project.read("banner.psd"), project.read("later.psd")]).toEqual(["layers\nlayers\n", "later\n"]);
    expect(project.onMain("banner.psd")).toContain("oid sha256:");
    expect(project.git("lfs", "fsck")).toContain("OK");
  },
);

test("nested submodules are there with no upstream, and a commit in the innermost reaches the user", async () => {
  const project = withSubmodules();
  await project.chain("edit", "read");

  await project.finish({
    edit: `cd libs/outer/inner; echo edited >> name; git commit -qam Inner; cd ..; git commit -qam Outer`,
    read: "cat libs/outer/inner/name > seen",
  });

  expect(project.onMain("seen")).toBe("inner\nedited");
  project.git("submodule", "update", "--recursive", "--no-fetch");
  expect(project.read("libs/outer/inner/name")).toBe("inner\nedited\n");
});

test("a submodule's commit that reached the user without its ref, as a crash can leave it, gets one", async () => {
  const project = withSubmodules();
  const outer = join(project.dir, "libs/outer");
  await project.json("add", "Edit");

  await project.finish(`cd libs/outer; echo edited >> name; git commit -qam Outer
    git -C '${outer}' fetch -q --no-write-fetch-head "$PWD" HEAD`);

  project.git("-C", outer, "gc", "--quiet", "--prune=now");
  expect(project.git("-C", outer, "show", `${project.git("rev-parse", "main:libs/outer")}:name`)).toBe(
    "outer\nedited",
  );
});

test("with submodule.recurse, a check that writes a file stops no task", async () => {
  const project = withSubmodules();
  project.git("config", "--global", "submodule.recurse", "true");
  await project.add("Work");

  await project.finish("echo work > made.txt", "--verify", "touch coverage.txt; echo more >> README.md");

  expect(project.git("diff", "--name-only", "main^", "main")).toBe("made.txt");
});

test("a submodule that the target has dropped is gone from a reused folder, and from an open task's", async () => {
  const project = withSubmodules();
  const open = await project.add("open");
  await project.add("short");
  await project.work({ open: "echo half > open; exit 1", short: "echo > short" }, "-n", "2");
  project.sh("git rm -q libs/outer; git commit -qm Drop");
  await project.json("reset", open);
  await project.add("next");

  await project.finish('test ! -e libs/outer/name; echo rest >> "$TX_TASK_TITLE"', "-n", "2");

  expect(project.files()).toEqual([".gitmodules", "README.md", "next", "open", "short"]);
});

test("a shallow clone has its log, and stays shallow", async () => {
  const project = cloned("--depth 2");
  await landAfterUser(project, "git rev-list --count HEAD > depth; git log origin/main");
  expect([project.onMain("depth"), project.git("rev-parse", "--is-shallow-repository")]).toEqual([
    "2",
    "true",
  ]);
});

test("a partial clone needs its remote only for what the user lacks too", async () => {
  const project = cloned("--filter=blob:none");
  project.git("config", "remote.origin.url", "/nowhere");

  await landAfterUser(
    project,
    "git show HEAD~2:log.txt && exit 1; echo f >> app/main.txt",
    "printf 'A\\nb\\nc\\nd\\ne\\n' > app/main.txt; git add app",
  );

  expect(project.onMain("app/main.txt")).toBe("A\nb\nc\nd\ne\nf");
});

test("a sparse checkout, with a sparse index, is as sparse for the agent and loses nothing", async () => {
  const project = cloned("");
  project.sh("git sparse-checkout init --cone --sparse-index; git sparse-checkout set app");

  await landAfterUser(project, "test ! -e far; rm app/main.txt; mkdir new; echo new > new/file");

  expect(project.git("ls-tree", "-r", "--name-only", "main")).toBe(
    "far/away.txt\nlog.txt\nnew/file\nuser.txt",
  );
});

test("a repository of SHA-256 objects", async () => {
  const outer = folderProject(undefined, { store: "sqlite" });
  outer.sh(
    "git init -q -b main --object-format=sha256 ../long; git -C ../long commit -q --allow-empty -m Start",
  );
  const project = projectAt(outer, join(outer.base, "long"));

  await landAfterUser(project, "git rev-parse HEAD > base; git add base; git commit -qm Own");

  expect(project.onMain("base")).toMatch(/^[0-9a-f]{64}$/);
});

test("a subfolder of a linked worktree of a bare repository lands on that worktree's branch", async () => {
  const outer = folderProject(
    { "services/pay/api.txt": "api\n", "shared.txt": "shared\n" },
    { store: "sqlite" },
  );
  outer.sh("git clone -q --bare . ../bare.git; git -C ../bare.git worktree add -q -b feature ../feature");
  const project = projectAt(outer, join(outer.base, "feature/services/pay"));

  await landAfterUser(project, "cat api.txt ../../shared.txt > both; echo more >> ../../shared.txt");

  expect(project.sh("cat both ../../shared.txt")).toBe("api\nshared\nshared\nmore");
  expect(project.git("rev-list", "--count", "main")).toBe("1");
});

test("a target named tx takes work, and tx/ID still names what has not landed", async () => {
  const project = folderProject();
  project.git("branch", "-m", "tx");
  const id = await project.add("Work");

  await project.work("echo half > work; exit 1");
  expect(project.git("show", `tx/${id}:work`)).toBe("half");
  await project.json("reset", id);
  await project.finish("echo rest >> work");

  expect([project.read("work"), project.git("for-each-ref", "--format=%(refname)")]).toEqual([
    "half\nrest\n",
    "refs/heads/tx",
  ]);
});

test("a branch named tx beside the target stops no task, and stays where it is", async () => {
  const project = folderProject();
  project.git("branch", "tx");
  const before = project.git("rev-parse", "tx");

  await landAfterUser(project, "echo work > made.txt");

  expect([project.onMain("made.txt"), project.git("rev-parse", "tx")]).toEqual(["work", before]);
});

test.each([false, true])(
  "rerere, with autoUpdate %s, resolves no conflict in an agent's place",
  async (isOn) => {
    const project = folderProject({ side: "base\n" });
    project.sh(`git config --global rerere.enabled true; git config --global rerere.autoUpdate ${isOn}
    git switch -qc left; echo left > side; git commit -qam Left
    git switch -qc right main; echo right > side; git commit -qam Right
    git merge left || echo discarded > side; git commit -qam Merged; git switch -q main; git branch -D left right
    ls .git/rr-cache/*/postimage`);

    await landAfterUser(
      project,
      "if grep -q left side && grep -q right side; then echo both; else echo right; fi > next; mv next side",
      "echo left > side; git add side",
    );

    expect(project.onMain("side")).toBe("both");
  },
);
