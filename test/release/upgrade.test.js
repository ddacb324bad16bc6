import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { buildRelease, hasRelease } from "../../scripts/release.js";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { freshSchema } from "../support/postgres.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

test.skipIf(!hasRelease())(
  "work that the last release left in review, failed and half landed is finished, on both stores",
  async () => {
    const release = buildRelease(join(scratchProject({ store: "sqlite" }).base, "release"));

    for (const url of [undefined, freshSchema(inject("postgres"))]) {
      const project = gitProject(undefined, { store: "sqlite", url });
      const old = (...args) => project.run(process.execPath, [release, ...args]);
      const add = async (title) =>
        JSON.parse((await old("add", title, "--label", title, "--json").ended).stdout).id;
      const agent = `echo "$TX_TASK_TITLE" >> "$NOTES/ran"; ${WRITE_OWN_FILE}`;
      const work = (label, ...flags) =>
        old("worker", "start", "--drain", "--max-attempts", "1", "--label", label, ...flags);

      const [reviewed, rejected, failed, halfway] = [
        await add("reviewed"),
        await add("rejected"),
        await add("failed"),
        await add("halfway"),
      ];
      await work("reviewed", "--land", "review", "--verify", "true", "--exec", agent).ended;
      await work("rejected", "--land", "review", "--exec", agent).ended;
      await old("review", "reject", rejected, "--reason", "Say more.").ended;
      await work("failed", "--exec", "echo begun > begun.txt; false").ended;
      project.hook("post-merge", `echo yes > "$NOTES/merged"; ${untilNote("go")}`);
      const killed = work("halfway", "--exec", agent);
      await until(() => project.notes("merged").length);
      killed.child.kill("SIGKILL");
      await killed.ended;
      project.note("go");

      expect((await project.json("queue")).map(({ title, state }) => `${title} ${state}`).sort()).toEqual([
        "failed draft",
        "halfway landing",
        "rejected draft",
        "reviewed review",
      ]);
      expect((await project.json("review", "diff", reviewed)).diff).toContain("+reviewed");
      await project.json("reset", failed);
      await project.drain("--exec", `${agent}; cp "$TX_PROMPT_FILE" "$NOTES/$TX_TASK_TITLE"`);
      for (const id of [reviewed, rejected]) await project.json("review", "approve", id);

      expect(project.notes("rejected")).toContain("Say more.");
      expect(project.notes("ran").sort()).toEqual(["failed", "halfway", "rejected", "rejected", "reviewed"]);
      expect(project.subjects()).toEqual(["Start", "halfway", "failed", "reviewed", "rejected"]);
      expect([project.read("begun.txt"), (await project.task(halfway)).status]).toEqual(["begun\n", "done"]);
      expect([
        project.branches(),
        await project.json("queue"),
        project.git("worktree", "list").split("\n").length,
      ]).toEqual([["main"], [], 1]);
    }
  },
);
