// The git side of the stand-in for GitHub.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Makes a bare repository, adds it to the project as `origin` and pushes main. */
export function bareRepository(project) {
  const [path, work] = ["github.git", "github-work"].map((name) => join(project.base, name));
  const identity = ["-c", "user.name=Person", "-c", "user.email=person@example.com"];
  const gitIn =
    (cwd) =>
    (...args) =>
      execFileSync("git", [...identity, ...args], {
        cwd,
        env: project.env,
        encoding: "utf8",
        stdio: "pipe",
      }).trimEnd();
  const [git, inWork] = [gitIn(path), gitIn(work)];

  project.git("init", "--quiet", "--bare", "--initial-branch=main", path);
  project.git("remote", "add", "origin", path);
  project.git("push", "--quiet", "origin", "main");
  git("worktree", "add", "--quiet", "--detach", work, "main");

  const tip = (branch) => {
    // Nearly every call asks, and starting git for each would be most of a test's time.
    const loose = join(path, "refs/heads", branch);
    if (existsSync(loose)) return readFileSync(loose, "utf8").trim();
    return git("for-each-ref", "--format=%(objectname)", `refs/heads/${branch}`) || undefined;
  };
  const checkOut = (commit) => inWork("checkout", "--quiet", "--force", "--detach", commit);
  /** Does some work on a commit, and moves the branch to the result. */
  const advance = (branch, start, change) => {
    const before = tip(branch) ?? "";
    checkOut(start);
    change();
    const after = inWork("rev-parse", "HEAD");
    git("update-ref", `refs/heads/${branch}`, after, before);
    return after;
  };
  const trials = new Map();

  return {
    path,
    git,
    tip,
    isAhead: (head, base) => git("rev-list", "--count", `${base}..${head}`) !== "0",

    commit: (branch, files, message = "By a person") =>
      advance(branch, tip(branch) ?? "main", () => {
        for (const [name, content] of Object.entries(files)) {
          mkdirSync(dirname(join(work, name)), { recursive: true });
          writeFileSync(join(work, name), content);
        }
        inWork("add", "--all");
        inWork("commit", "--quiet", "--message", message);
      }),

    /** The commit that merging would make, or null if there is a conflict. */
    trialMerge(head, base) {
      const key = `${head} ${tip(base)}`;
      if (trials.has(key)) return trials.get(key);
      checkOut(base);
      try {
        inWork("merge", "--quiet", "--no-ff", "--message", "Trial", head);
        trials.set(key, inWork("rev-parse", "HEAD"));
      } catch {
        inWork("merge", "--abort");
        trials.set(key, null);
      }
      return trials.get(key);
    },

    merge: (head, base, method, message) =>
      advance(base, method === "rebase" ? head : base, () => {
        // Like GitHub, it makes new commits even where it could fast-forward.
        if (method === "rebase") return inWork("rebase", "--quiet", "--force-rebase", base);
        inWork(
          "merge",
          "--quiet",
          ...(method === "squash" ? ["--squash"] : ["--no-ff", "--no-commit"]),
          head,
        );
        inWork("commit", "--quiet", "--message", message);
      }),
  };
}
