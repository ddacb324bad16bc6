import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { HAS_SANDBOX } from "../support/sandbox.js";

describe.skipIf(!HAS_SANDBOX)("a folder in a sandbox", () => {
  const confined = (project, script, ...flags) => project.drain("--sandbox", "--exec", script, ...flags);

  test("lands many tasks, with the user's identity and none of their tokens", async () => {
    const project = gitProject();
    project.git("config", "http.extraheader", "AUTHORIZATION: made-up");
    project.git("remote", "add", "origin", "https://user:made-up@example.com/project.git");
    for (const title of ["a", "b", "c", "d"]) await project.add(title);
    const script = `${WRITE_OWN_FILE}; ! grep -rq made-up .git/config && git add . && git commit -qm "$TX_TASK_TITLE"`;

    expect((await confined(project, script, "-n", "2", "--verify", "git log -1")).code).toBe(0);

    expect(project.files()).toEqual(["README.md", "a.txt", "b.txt", "c.txt", "d.txt"]);
    expect(project.git("log", "-1", "--format=%an %ae")).toBe("Test test@example.com");
  });

  test("gives no way to write the user's objects", async () => {
    const project = gitProject();
    await project.add("Spoil");
    const script = `for file in $(find .git/objects $(cat .git/objects/info/alternates) -type f -links +1); do
      chmod u+w $file; echo spoilt > $file; done; ${WRITE_OWN_FILE}`;

    expect((await confined(project, script)).code).toBe(0);
    expect(project.git("fsck", "--full", "--no-dangling")).toBe("");
  });

  test("has nothing that was written in it run outside, nor a link followed", async () => {
    const project = gitProject({ "after.sh": "true\n" });
    project.write("../outside/kept", "kept\n");
    const outside = join(project.base, "outside");
    project.hook("post-merge", "sh after.sh");
    const id = await project.add("Plant");
    const script = `echo 'touch ${outside}/ran' | tee after.sh .git/hooks/pre-commit > /dev/null; chmod +x .git/hooks/*
      git config core.fsmonitor 'sh after.sh'; git config filter.own.clean 'sh after.sh; cat'; echo '* filter=own' > .gitattributes
      for name in config packed-refs tx-origin; do ln -sf ${outside}/kept .git/$name; done
      rm -r .git/info .git/refs/heads; ln -s ${outside} .git/info; ln -s ${outside} .git/refs/heads; mkfifo .git/shallow`;

    expect((await confined(project, script)).code).toBe(0);

    expect((await project.task(id)).status).toBe("done");
    expect([readdirSync(outside), project.read("../outside/kept")]).toEqual([["kept"], "kept\n"]);
  });

  test("stays confined for a diff, a check by hand and an approval", async () => {
    const project = gitProject();
    const stray = `touch ${project.dir}/escaped; true`;
    const id = await project.add("Review", { verify: stray });
    await confined(project, WRITE_OWN_FILE, "--land", "review");
    project.commit({ "other.txt": "so that the check runs again\n" }, "Move on");

    expect((await project.tx("diff", id)).stdout).toContain("+Review");
    expect((await project.tx("verify", "run", id)).code).toBe(0);
    expect((await project.tx("review", "approve", id)).code).toBe(0);
    expect([project.has("Review.txt"), project.has("escaped")]).toEqual([true, false]);
  });

  test("keeps a task's work as it goes into a sandbox and out again", async () => {
    const project = gitProject();
    const id = await project.add("Turns");
    const step = (name, end) => [
      "--exec",
      `touch ${name}; git add .; git commit -qm ${name}; ${end}`,
      "--max-runs",
      "1",
      "--max-attempts",
      "9",
    ];

    await project.drain(...step("one", "false"));
    await project.drain(
      "--sandbox",
      ...step("two", 'test -n "$(find .git -type f -links +1)" && touch linked; false'),
    );
    await project.drain(...step("three", "git fsck"));

    expect((await project.task(id)).status).toBe("done");
    expect(project.subjects()).toEqual(["Start", "one", "two", "three"]);
    expect(project.files()).not.toContain("linked");
  });

  test("has its commits signed outside, with a key that it cannot read", async () => {
    const project = gitProject();
    const key = join(project.home, "signing");
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", key]);
    for (const setting of [
      ["gpg.format", "ssh"],
      ["user.signingkey", key],
      ["commit.gpgsign", "true"],
    ])
      project.git("config", "--global", ...setting);
    await project.add("Signed");

    const script = `! test -e ${key} && touch own && git add . && git commit -qm Own && touch more`;
    expect((await confined(project, script)).code).toBe(0);

    expect(project.subjects()).toEqual(["Start", "Own", "Signed"]);
    for (const commit of ["main", "main~"])
      expect(project.git("cat-file", "commit", commit)).toContain("SSH SIGNATURE");
  });

  test("brings back a commit in a submodule", async () => {
    const project = gitProject();
    const part = join(project.base, "part");
    project.git("init", "--quiet", part);
    project.git("-C", part, "commit", "--quiet", "--allow-empty", "--message", "Part");
    project.git("-c", "protocol.file.allow=always", "submodule", "--quiet", "add", part, "part");
    project.git("commit", "--quiet", "--message", "Add a part");
    await project.add("Inner");

    await confined(project, "cd part && echo inner > inner.txt && git add . && git commit -qm Inner");

    const commit = project.git("-C", "part", "for-each-ref", "--format=%(objectname)", "refs/tx-submodules");
    expect(project.git("-C", "part", "show", `${commit}:inner.txt`)).toBe("inner");
  });

  test.skipIf(spawnSync("git", ["lfs", "version"]).status !== 0)("brings back a large file", async () => {
    const project = gitProject({ ".gitattributes": "*.bin filter=lfs diff=lfs merge=lfs -text\n" });
    project.git("lfs", "install");
    project.commit({ "old.bin": "old content\n" }, "Add a large file");
    await project.add("Large");

    expect(
      (await confined(project, "sed s/old/new/ old.bin > new.bin", "--verify", "grep -q new new.bin")).code,
    ).toBe(0);
    expect([project.read("new.bin"), project.git("show", "main:new.bin")]).toEqual([
      "new content\n",
      expect.stringContaining("git-lfs"),
    ]);
  });
});
