import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Mirror } from "../../workers/folders/mirror.js";
import { objectFile } from "../../workers/git/loose.js";
import { findRepository } from "../../workers/git/repository.js";
import { gitProject } from "../support/git-project.js";

test("a commit whose tree is missing is refused, and not checked out as empty", async () => {
  const project = gitProject({ first: "1\n" });
  const repository = await findRepository(project.dir);
  const path = join(project.base, "folder");
  const mirror = new Mirror(repository, path, path);
  mkdirSync(path);
  await mirror.checkOut(project.git("rev-parse", "HEAD"));
  project.commit({ second: "2\n" });
  const [commit, tree] = project.git("rev-parse", "HEAD", "HEAD^{tree}").split("\n");
  rmSync(objectFile(repository.commonDir, tree));

  await expect(mirror.checkOut(commit)).rejects.toThrow(tree);
});
