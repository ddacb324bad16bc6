import { join } from "node:path";
import { expect, test } from "vitest";
import { folderProject, projectAt } from "../support/folders.js";

/** Leaves a task's work as stored format 1 has it: in a linked worktree inside `.tx`, with a note beside it. */
async function withLinkedWorktree(project, title, script, note = {}) {
  const { id } = await project.json("add", title);
  const path = `.tx/worktrees/${id}`;
  const base = project.git("rev-parse", "main");
  project.git("worktree", "add", "--quiet", "--no-track", "-b", `tx/${id}`, path, "refs/heads/main");
  project.write(
    `${path}.json`,
    JSON.stringify({ isDisposable: false, extras: [], taskId: id, target: "main", base, ...note }),
  );
  project.sh(script, join(project.dir, path));
  return id;
}

const linkedWorktrees = (project) => project.git("worktree", "list").split("\n").slice(1);

test("commits, staged, untracked and ignored files are all taken over, and what was copied in still never lands", async () => {
  const project = folderProject({ ".gitignore": "*.log\n", edited: "old\n", deleted: "" });
  const id = await withLinkedWorktree(
    project,
    "Work",
    `echo > committed; git add committed; git commit -qm Own; echo > staged; git add staged
    echo new > edited; rm deleted; mkdir deep; echo > deep/untracked; echo kept > a.log; echo secret > .env`,
    { extras: [".env"] },
  );
  project.commit({ later: "" });

  expect(await project.json("worktree", "clean")).toMatchObject({
    removed: [],
    kept: [{ taskId: id, commits: 1 }],
  });
  expect([linkedWorktrees(project), project.has(`.tx/worktrees/${id}`)]).toEqual([[], false]);
  await project.finish("cat a.log .env edited > seen");

  expect(project.files()).toEqual([
    ".gitignore",
    "committed",
    "deep/untracked",
    "edited",
    "later",
    "seen",
    "staged",
  ]);
  expect(project.onMain("seen")).toBe("kept\nsecret\nnew");
  expect([project.subjects(), project.branches()]).toEqual([
    ["Start", "By the user", "Own", "Work"],
    ["main"],
  ]);
});

test("a conflict in progress is taken over with what was resolved, and nothing lands while markers remain", async () => {
  const project = folderProject({ left: "base\n", right: "base\n" });
  const id = await withLinkedWorktree(
    project,
    "Work",
    `echo task | tee left right > own; git add -A; git commit -qm Own
    (cd ../../..; echo user | tee left right > theirs; git add left right theirs; git commit -qm Theirs)
    git merge -q --no-ff --no-commit main || true; echo resolved > left; echo > untracked`,
    { conflicts: ["left", "right"] },
  );
  project.commit({ later: "" });

  await project.finish(
    `cp "$TX_PROMPT_FILE" "$NOTES/prompt"; grep -q '^<<<<<<<' right; [ "$TX_ATTEMPT" = 1 ] || echo both > right`,
    ...["--max-attempts", "2"],
  );

  expect((await project.runs(id)).map(({ reason }) => reason)).toEqual(["conflict", "succeeded"]);
  expect(project.notes("prompt").join("\n")).toContain("right");
  expect(project.files()).toEqual(["later", "left", "own", "right", "theirs", "untracked"]);
  expect([project.onMain("left"), project.onMain("right"), linkedWorktrees(project)]).toEqual([
    "resolved",
    "both",
    [],
  ]);
});

test("so are a branch whose worktree is gone, a rebase that was cut short, and a worktree that was half made", async () => {
  const project = folderProject();
  const commit = (name) => `echo > ${name}; git add ${name}; git commit -qm ${name}`;
  await withLinkedWorktree(project, "gone", `${commit("gone")}; rm -rf "$PWD"`);
  await withLinkedWorktree(
    project,
    "rebasing",
    `${commit("first")}; ${commit("second")}; git rebase -q --exec false main || true`,
  );
  await withLinkedWorktree(project, "half", "rm README.md", { isDisposable: true, base: undefined });

  await project.finish("true", "-n", "3");

  expect(project.files()).toEqual(["README.md", "first", "gone", "second"]);
  expect([linkedWorktrees(project), project.branches()]).toEqual([[], ["main"]]);
});

test("a commit in a linked worktree's submodule is taken over", async () => {
  const project = folderProject();
  project.sh(`git config --global protocol.file.allow always; git clone -q . ../library
    git submodule -q add ${project.base}/library library; git commit -qm Library`);
  await withLinkedWorktree(
    project,
    "Work",
    "git submodule -q update --init; cd library; echo patched > README.md; git commit -qam Patch",
  );

  await project.finish("true");

  project.git("submodule", "update", "--no-fetch");
  expect(project.read("library/README.md")).toBe("patched\n");
});

test("a copy of the project takes over its own worktrees, and leaves the original's", async () => {
  const project = folderProject(undefined, { store: "sqlite" });
  const id = await withLinkedWorktree(
    project,
    "Work",
    "echo own > own; git add own; git commit -qm Own; echo > loose",
  );
  project.sh("cp -Rp . ../copy");
  const copy = projectAt(project, join(project.base, "copy"));

  await copy.finish("echo copy >> own");

  expect(copy.sh("cat own loose")).toBe("own\ncopy");
  expect(
    project.sh("git status --porcelain; git log -1 --format=%s", join(project.dir, ".tx/worktrees", id)),
  ).toBe("?? loose\nOwn");
});
