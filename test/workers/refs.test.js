import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { listRefs } from "../../workers/git/refs.js";
import { findRepository } from "../../workers/git/repository.js";
import { mayHaveFlags } from "../../workers/git/status.js";
import { deleteTaskRef, setTaskRef } from "../../workers/git/task-refs.js";
import { gitProject, shellIn } from "../support/git-project.js";

const REF = "refs/heads/tx/one";

async function after(script) {
  const { dir, env } = gitProject();
  const sh = shellIn(dir, env);
  sh(`mkdir -p .git/tx .git/hooks; ${script}`);
  return { sh, dir, repository: await findRepository(dir), head: sh("git rev-parse HEAD") };
}

const SOME = `git branch a/b/é; git branch tx/other; git tag -am Tag v1; git notes add -m Note
  git update-ref refs/remotes/origin/main HEAD; git update-ref refs/private/one HEAD
  git symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/main`;

test.each([
  ["loose", ":"],
  ["packed", "git pack-refs --all"],
  ["packed and then moved", "git pack-refs --all; git commit -q --allow-empty -m Next"],
  ["many", "for n in $(seq 120); do echo create refs/tags/$n HEAD; done | git update-ref --stdin"],
  ["being written", "cp .git/refs/heads/main .git/refs/heads/next.lock"],
  ["damaged", ": > .git/refs/heads/empty; cp .git/refs/heads/main '.git/refs/heads/main 2'"],
  ["leading nowhere", "git update-ref -d refs/remotes/origin/main"],
])("refs that are %s are listed as git lists them, less those of tasks", async (_, script) => {
  const { sh, repository } = await after(SOME);
  sh(script);
  const format = "%(refname) %(if)%(symref)%(then)ref: %(symref)%(else)%(objectname)%(end)";
  const expected = sh(`git for-each-ref --format='${format}' | grep -v 'heads/tx/\\|refs/private/'`);

  const listed = [...(await listRefs(repository))].map((entry) => entry.join(" "));
  expect(listed.sort()).toEqual(expected.split("\n").sort());
});

test.each([
  ["new", ":", ":"],
  ["there already", "git branch tx/one; git commit -q --allow-empty -m Next", ":"],
  ["packed before", "git branch tx/one; git pack-refs --all; git commit -q --allow-empty -m Next", ":"],
  ["packed meanwhile", ":", "git pack-refs --all --no-prune"],
  ["moved by a person", ":", "git commit -q --allow-empty -m Next; git branch -f tx/one"],
  ["locked by a git that was killed", "mkdir .git/refs/heads/tx; : > .git/refs/heads/tx/one.lock", ":"],
])("a task's branch that is %s is set, and then goes without a trace", async (_, before, between) => {
  const { sh, repository, head } = await after(before);
  await setTaskRef(repository, REF, head);
  expect(sh("git rev-parse tx/one")).toBe(head);

  sh(between);
  await deleteTaskRef(repository, REF);
  expect(sh("git branch --format='%(refname)'; git fsck --no-dangling")).toBe("refs/heads/main");
  expect(sh("find .git -name 'one*' -o -name '*.new'; git branch tx")).toBe("");
});

test("a task's branch is refused for a commit that is missing, or where another branch is in its way", async () => {
  const { repository, head } = await after("git branch tx/two/more; git pack-refs --all");
  await expect(setTaskRef(repository, "refs/heads/tx/two", head)).rejects.toThrow("tx/two/more");
  await expect(setTaskRef(repository, "refs/tx/one", "1".repeat(40))).rejects.toThrow("nonexistent object");
});

test.each([".git/hooks", "own"])("a hook in %s hears of a task's branch", async (folder) => {
  const hook = `${folder}/reference-transaction`;
  const { sh, repository, head } = await after(
    `mkdir -p ${folder}; printf '#!/bin/sh\\n[ $1 != committed ] || cat >> heard\\n' > ${hook}; chmod +x ${hook}
    [ ${folder} != own ] || git config core.hooksPath own`,
  );
  await setTaskRef(repository, REF, head);
  await deleteTaskRef(repository, REF);
  expect(sh("cut -d' ' -f2,3 heard | uniq")).toBe(`${head} ${REF}\n${"0".repeat(40)} ${REF}`);
});

test("in a shared repository, others may write a task's branch", async () => {
  const { dir, repository, head } = await after("git config core.sharedRepository group");
  await setTaskRef(repository, REF, head);
  expect(statSync(join(dir, ".git/refs/heads/tx")).mode & 0o020).toBe(0o020);
});

test.each([
  ["sha1", 20],
  ["sha256", 32],
])("a flag on any file is seen in an index of %s", async (format, hashBytes) => {
  const names = ["a", "bb", "ccc", "dddd", "eeeee", "ffffff", "ggggggg", "hhhhhhhh", "é"];
  const { sh, dir } = await after(
    `git init -q --object-format=${format} inner; cd inner; touch ${names.join(" ")}; git add .`,
  );
  const index = join(dir, "inner/.git/index");
  expect([existsSync(index), mayHaveFlags(index, hashBytes)]).toEqual([true, false]);

  for (const change of [...names.map((name) => `assume-unchanged ${name}`), "skip-worktree é"]) {
    sh(`git -C inner update-index --${change}`);
    expect(mayHaveFlags(index, hashBytes), change).toBe(true);
    sh(`git -C inner update-index --no-${change}`);
  }
  sh("head -c 100 inner/.git/index > cut");
  expect(mayHaveFlags(join(dir, "cut"), hashBytes)).toBe(true);
});
