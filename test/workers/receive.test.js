import { rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { receiveCommit } from "../../workers/git/receive.js";
import { findRepository } from "../../workers/git/repository.js";
import { gitProject, shellIn } from "../support/git-project.js";

/** A project, and a clone of it in which a script has left work to commit. */
async function withWork(script, name = "folder") {
  const project = gitProject();
  const path = join(project.base, name);
  project.git("clone", "--quiet", ".", path);
  const sh = shellIn(path, project.env);
  const commit = sh(`${script}; git add --all; git commit -qm Work; git rev-parse HEAD`);
  const repository = await findRepository(project.dir);
  return {
    project,
    sh,
    commit,
    receive: () => receiveCommit(repository, { path }, commit),
    fileOf: (id) => join(path, ".git/objects", id.slice(0, 2), id.slice(2)),
  };
}

function expectWhole({ project, commit }) {
  project.git("branch", "work", commit);
  expect(project.git("fsck", "--strict", "--no-dangling")).toBe("");
}

test.each(["folder", 'a: "b" \\ é'])(
  "a small commit in %s is linked, and no other object is",
  async (name) => {
    const work = await withWork("echo secret > file; git add file; echo public > file", name);
    const unstaged = work.sh("echo secret | git hash-object --stdin");
    await work.receive();

    expectWhole(work);
    expect(statSync(work.fileOf(work.commit)).nlink).toBe(2);
    expect(work.sh(`git cat-file -p ${unstaged}`)).toBe("secret");
    expect(() => work.project.git("cat-file", "-e", unstaged)).toThrow();
  },
);

test.each([
  ["many files", "for n in $(seq 120); do echo $n > $n; done"],
  ["a large file", "seq 100000 > large"],
  ["packed objects", "echo one > one; git add one; git commit -qm One; git gc -q; echo two > two"],
])("work with %s arrives whole", async (_, script) => {
  const work = await withWork(script);
  await work.receive();
  expectWhole(work);
});

test("a base that the user has rewritten and pruned comes back with the work", async () => {
  const work = await withWork("echo new > file");
  const base = work.project.git("rev-parse", "HEAD");
  work.project.git("commit", "--quiet", "--amend", "--message", "Rewritten");
  work.project.git("reflog", "expire", "--expire=now", "--all");
  work.project.git("gc", "--quiet", "--prune=now");
  expect(() => work.project.git("cat-file", "-e", base)).toThrow();

  await work.receive();
  expectWhole(work);
});

test.each([
  ["empty", (work, blob) => writeFileSync(work.fileOf(blob), "")],
  [
    "another's",
    (work, blob) => work.sh(`cp ${work.fileOf(work.sh("git rev-parse @:other"))} ${work.fileOf(blob)}`),
  ],
  ["missing", () => {}],
])("an object whose file is %s does not reach the user's repository", async (_, damage) => {
  const work = await withWork("echo one > file; echo two > other");
  const blob = work.sh("git rev-parse @:file");
  rmSync(work.fileOf(blob));
  damage(work, blob);

  await expect(work.receive()).rejects.toThrow("git fetch failed");
  expect(() => work.project.git("cat-file", "-e", blob)).toThrow();
});
