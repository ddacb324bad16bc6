import { describe, expect, test } from "vitest";
import { withRepository } from "../support/git-project.js";
import { AGENTS, inOrder, REPORT, realProject } from "./real-project.js";

describe.each(AGENTS)("the real %s", (agent) => {
  test("lands work from a worktree, whether or not it can commit", async () => {
    const steps = inOrder(
      ({ taskId }) => ({ write: [`${taskId}.txt`, "work\n"] }),
      { shell: 'git add --all && git commit --quiet --message "By the agent"' },
      REPORT,
    );
    const project = withRepository(await realProject(steps));
    // codex's sandbox leaves the temporary folders writable, and this repository is in one.
    const strict = "\n[sandbox_workspace_write]\nexclude_slash_tmp = true\n";
    project.write("../home/.codex/config.toml", project.read("../home/.codex/config.toml") + strict);
    const first = await project.add("First");
    const second = await project.add("Second", { blockedBy: [first], verify: `test -f ${first}.txt` });

    expect((await project.drain("--agent", agent, "--max-attempts", "1")).code).toBe(0);

    expect(project.files().sort()).toEqual(["README.md", `${first}.txt`, `${second}.txt`].sort());
    expect(project.subjects()).toEqual(
      agent === "claude" ? ["Start", "By the agent", "By the agent"] : ["Start", "First", "Second"],
    );
    expect(project.git("log", "-1", "--format=%B")).toContain(`Tx-Agent: ${agent}`);
    expect(project.worktreeCount()).toBe(0);
  });

  test("mends a failed check in the same conversation", async () => {
    const project = withRepository(
      await realProject(
        inOrder(
          { write: ["draft.txt", "draft\n"] },
          REPORT,
          (turn) =>
            turn.text.includes("final.txt is missing")
              ? { write: ["final.txt", "done\n"] }
              : { say: "Finished." },
          REPORT,
        ),
      ),
    );
    const id = await project.add("Mend", {
      verify: 'test -f final.txt || { echo "final.txt is" "missing"; false; }',
    });

    expect((await project.drain("--agent", agent)).code).toBe(0);

    const [first, second] = await project.runs(id);
    expect([first.reason, second.conversationId]).toEqual(["verify_failed", first.conversationId]);
    expect(project.files()).toEqual(["README.md", "draft.txt", "final.txt"]);
  });
});
