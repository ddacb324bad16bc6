import { expect, test } from "vitest";
import { readDiff } from "../../workers/git/diff.js";
import { findRepository } from "../../workers/git/repository.js";
import { NamedTasks } from "../../workers/worktrees/named-tasks.js";
import { gitProject, shellIn } from "../support/git-project.js";

async function repository() {
  const { dir, env } = gitProject();
  const found = await findRepository(dir);
  const sh = shellIn(dir, env);
  const named = new NamedTasks();
  return {
    git: found.git,
    sh,
    commit: (script) => sh(`${script}; git add --all; git commit -qm Work; git rev-parse HEAD`),
    names: (id, since = 0) => named.mayHave(found, id, sh("git rev-parse HEAD"), since),
  };
}

const land = (id) => `git commit -q --allow-empty -m Work -m 'Tx-Task: ${id}'`;

test.each([
  ["in one line", `${land("é")}; ${land("other")}`],
  ["and was packed", `${land("é")}; git gc -q`],
  [
    "through a merge",
    `git checkout -qb side; ${land("é")}; git checkout -q -; git merge -q --no-ff -m Merge side`,
  ],
  ["long before the tip", `${land("é")}; for n in $(seq 55); do ${land("other")}; done`],
  [
    "in place of a tip that is gone",
    `git reset -q --hard HEAD^; ${land("é")}; rm .git/ORIG_HEAD; git reflog expire --expire=now --all; git gc -q --prune=now`,
  ],
  [
    "in another encoding",
    `printf 'Work\\n\\nTx-Task: \\351\\n' | git -c i18n.commitEncoding=latin1 commit -q --allow-empty -F -`,
  ],
])("a task is found that has landed since the last look %s", async (_, script) => {
  const { sh, names } = await repository();
  sh(land("first"));
  expect([await names("first"), await names("é")]).toEqual([true, false]);

  sh(script);
  expect([await names("é"), await names("never")]).toEqual([true, false]);
});

test("an older task has older commits searched", async () => {
  const { sh, names } = await repository();
  sh(`GIT_COMMITTER_DATE=2001-01-01T00:00:00Z ${land("old")}; ${land("new")}`);

  expect(await names("old", Date.parse("2010-01-01"))).toBe(false);
  expect(await names("old", Date.parse("2000-01-01"))).toBe(true);
});

test("a diff reads the same whether its objects are loose or packed", async () => {
  const { git, sh, commit } = await repository();
  const base = commit("echo old > edited; echo gone > gone");
  const head = commit(
    `echo newer > edited; rm gone; printf 'a\\0\\0b' > binary; echo ':0 0 a b A' > 'diff --git\n"é"'`,
  );
  const loose = [await git.treeOf(head), await readDiff(git, { base, head })];
  sh("git gc -q");

  expect([await git.treeOf(head), await readDiff(git, { base, head })]).toEqual(loose);
  expect(loose[1]).toMatchObject([
    { path: "binary", change: "added", size: 4, addedLines: [] },
    { path: 'diff --git\n"é"', change: "added", addedLines: [":0 0 a b A"] },
    { path: "edited", change: "modified", size: 6, oldSize: 4, addedLines: ["newer"], removedLines: ["old"] },
    { path: "gone", change: "deleted", size: 0, oldSize: 5, removedLines: ["gone"] },
  ]);
});

test("a diff with too many lines lists every file, and reads the small ones", async () => {
  const { git, sh, commit } = await repository();
  const base = sh("git rev-parse HEAD");
  const head = commit(
    "for n in $(seq 36); do { echo $n; head -c 1000000 /dev/zero | tr '\\0' x; } > large-$n; done; echo last > small",
  );
  const files = await readDiff(git, { base, head });

  expect(files).toHaveLength(37);
  expect(files.flatMap(({ addedLines }) => addedLines)).toEqual(["last"]);
});
