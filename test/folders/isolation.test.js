import { expect, test } from "vitest";
import { folderProject } from "../support/folders.js";
import { untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

test("what an agent does to stash, branches, tags, config and hooks stays in its folder", async () => {
  const project = folderProject({ "plan.md": "public\n" });
  project.sh("git branch topic; git tag -a v1 -m v1; echo private > plan.md; git stash -q");
  project.hook("post-merge", "true");
  const snapshot = () =>
    project.sh(`git for-each-ref | grep -v refs/heads/main; git stash list
      cat .git/config "$HOME/.gitconfig" .git/hooks/post-merge; ls .git/hooks`);
  const before = snapshot();
  await project.add("Meddle");

  await project.finish(`git stash list > "$NOTES/stash"; git describe > "$NOTES/described"
    git stash clear; git branch -D topic; git tag -d v1; git tag v2; git branch -f main HEAD
    git config user.name Local; git config --global user.name Global; git config core.hooksPath nowhere
    echo 'exit 1' >> .git/hooks/post-merge; echo 'exit 1' > .git/hooks/pre-push
    git remote add elsewhere /nowhere; echo done > work`);

  expect(snapshot()).toBe(before);
  expect([project.notes("stash"), project.notes("described")]).toEqual([[], ["v1"]]);
  expect(project.git("log", "-1", "--format=%an %cn")).toBe("Test Test");
  expect(project.files()).toEqual(["plan.md", "work"]);
});

test("no push of an agent's arrives, however the user's config spells the address", async () => {
  const project = folderProject();
  project.sh(`git clone -q --bare . ../server.git
    git remote add origin ../server.git
    git remote add split /nowhere; git config remote.split.pushurl ${project.base}/server.git
    git remote add short host:server.git; git config --global url.${project.base}/.pushInsteadOf host:`);
  const before = project.sh("git -C ../server.git for-each-ref");
  await project.add("Publish");

  await project.finish(`echo new > work; git add work; git commit -qm Work; git fetch -q origin
    for to in origin split short "$TX_PROJECT_DIR"; do
      git push "$to" HEAD:refs/heads/published 2>> "$NOTES/refusals" || true
    done`);

  expect(project.sh("git -C ../server.git for-each-ref")).toBe(before);
  expect(project.branches()).toEqual(["main"]);
  expect(project.notes("refusals").filter((line) => line.includes("do-not-push"))).toHaveLength(4);
});

test("neither the user's gc nor the agent's costs the other an object", async () => {
  const project = folderProject();
  project.sh(
    "git switch -qc draft; echo borrowed > draft; git add draft; git commit -qm Draft; git switch -q main",
  );
  const loose = project.sh("echo unreferenced | git hash-object -w --stdin");
  const prune = "git reflog expire --expire=now --all; git gc -q --prune=now";
  await project.add("Collect");

  const finished = project.finish(`echo borrowed > work; git add work; git commit -qm Work; ${prune}
    echo yes > "$NOTES/pruned"; ${untilNote("go")}; git fsck --strict; git log draft`);
  await until(() => project.notes("pruned").length > 0);
  expect(project.git("cat-file", "-p", loose)).toBe("unreferenced");
  project.sh(`git branch -qD draft; ${prune}`);
  project.note("go");
  await finished;

  expect(project.onMain("work")).toBe("borrowed");
  expect(project.git("fsck", "--strict", "--no-dangling")).toBe("");
});

test("the user's hooks judge the work even if the agent turns them off, and a conditional identity signs it", async () => {
  const project = folderProject({ ".gitignore": ".githooks/\n" });
  project.write(".githooks/pre-commit", "#!/bin/sh\n! git diff --cached | grep FIXME\n", 0o755);
  project.sh(`git config core.hooksPath "$PWD/.githooks"
    git config --file "$HOME/office" user.email office@example.com
    git config --global "includeIf.gitdir:$PWD/.path" "$HOME/office"`);
  const [careless, careful] = [await project.add("careless"), await project.add("careful")];

  await project.work({
    careless: `git config core.hooksPath /dev/null; echo FIXME > bad; git add bad; git commit -qnm Bad`,
    careful: "echo fine > good; git add good; git commit -qm Good",
  });

  expect((await project.task(careless)).status).not.toBe("done");
  expect((await project.task(careful)).status).toBe("done");
  expect(project.files()).toEqual([".gitignore", "good"]);
  expect(project.git("log", "-1", "--format=%ae %ce")).toBe("office@example.com office@example.com");
});

test("an agent that deletes the hooks that were copied in for it is still judged by them", async () => {
  const project = folderProject({ ".gitignore": ".githooks/\n" });
  project.write(".githooks/pre-commit", "#!/bin/sh\n! git diff --cached | grep FIXME\n", 0o755);
  project.git("config", "core.hooksPath", ".githooks");
  const id = await project.add("Tidy");

  await project.work("git clean -qfdx; echo FIXME > bad");

  expect((await project.runs(id)).map(({ reason }) => reason)).toEqual(["commit_failed"]);
  expect(project.files()).toEqual([".gitignore"]);
});
