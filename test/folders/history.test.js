import { expect, test } from "vitest";
import { folderProject } from "../support/folders.js";
import { untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const WRITE = 'echo work > "$TX_TASK_TITLE"';
const COMMIT = `${WRITE}; git add -A; git commit -qm "$TX_TASK_TITLE"`;

/** Each leaves one file of work, named for its task. */
const AGENTS = {
  amend: `${WRITE}; git add -A; git commit -q --amend -m Amended`,
  "soft-reset": `git reset -q --soft HEAD~2; ${COMMIT}`,
  "mixed-reset": `git reset -q HEAD~1; ${WRITE}`,
  "hard-reset": `git reset -q --hard HEAD~2; ${COMMIT}`,
  "old-tag": `git checkout -q first; ${COMMIT}`,
  "users-branch": `git switch -q unfinished; ${COMMIT}`,
  "own-main": `git switch -q main; ${COMMIT}`,
  orphan: `git switch -q --detach; git checkout -q --orphan fresh; ${COMMIT}`,
  unborn: `git checkout -q --orphan empty; ${WRITE}`,
  renamed: `${COMMIT}; git branch -m other`,
  "new-root": `git rebase -q --root --force-rebase --committer-date-is-author-date --signoff; ${COMMIT}`,
  "no-git": `rm -rf .git; ${WRITE}`,
  "new-git": `rm -rf .git; git init -q; ${COMMIT}`,
};

test("whatever an agent does to its history, its work lands and nothing else changes", async () => {
  const project = folderProject();
  project.sh(`git tag first; git switch -qc unfinished; echo > private; git add private; git commit -qm Private
    git switch -q main`);
  for (const name of ["second", "third"]) project.commit({ [name]: `${name}\n` }, name);
  const start = project.git("rev-parse", "main");
  await project.chain(...Object.keys(AGENTS));

  await project.finish(AGENTS);

  const added = Object.keys(AGENTS).map((name) => `A\t${name}`);
  expect(project.git("log", "--reverse", "--format=", "--name-status", `${start}..main`).split("\n")).toEqual(
    added,
  );
  expect(project.git("merge-base", start, "main")).toBe(start);
  expect(project.branches()).toEqual(["main", "unfinished"]);
});

test("an agent that merges or rebases on the newer target lands only its own work, in one line", async () => {
  const project = folderProject();
  for (const title of ["merge", "rebase"]) await project.add(title);
  const fetch = `${COMMIT}; echo yes >> "$NOTES/began"; ${untilNote("go")}; git fetch -q "$TX_PROJECT_DIR" main`;

  const finished = project.finish(
    { merge: `${fetch}; git merge -q --no-edit FETCH_HEAD`, rebase: `${fetch}; git rebase -q FETCH_HEAD` },
    "-n",
    "2",
  );
  await until(() => project.notes("began").length === 2);
  project.commit({ "README.md": "# Newer\n" });
  project.note("go");
  await finished;

  expect(project.subjects().sort()).toEqual(["By the user", "Start", "merge", "rebase"]);
  expect([project.onMain("README.md"), project.files()]).toEqual([
    "# Newer",
    ["README.md", "merge", "rebase"],
  ]);
});

test("a commit that the user drops from the target while a task is open does not come back", async () => {
  const project = folderProject();
  project.commit({ password: "made up\n" }, "Mistake");
  const id = await project.add("work");
  await project.work(`${COMMIT}; echo loose > loose; exit 1`);
  project.git("reset", "--quiet", "--hard", "HEAD^");
  await project.json("reset", id);

  await project.finish("test ! -e password");

  expect(project.files()).toEqual(["README.md", "loose", "work"]);
  expect(project.subjects()).not.toContain("Mistake");
});
