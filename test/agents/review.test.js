import { expect, test } from "vitest";
import { withRepository } from "../support/git-project.js";
import { inOrder, REPORT, realProject } from "./real-project.js";

test("the real codex rejects the real claude's change once, and then approves it", async () => {
  const scripts = {
    claude: inOrder(
      { write: ["greeting.txt", "helo\n"] },
      REPORT,
      ({ text }) =>
        text.includes("Spell it with two") ? { shell: "echo hello > greeting.txt" } : { say: "Finished." },
      REPORT,
    ),
    codex: inOrder({ shell: "cat greeting.txt; touch scribble.txt" }, ({ text }) => ({
      tx: text.includes("+hello")
        ? ["tx_review_approve", {}]
        : ["tx_review_reject", { reason: "Spell it with two of the letter l" }],
    })),
  };
  const project = withRepository(await realProject((turn) => scripts[turn.agent](turn)));
  const id = await project.add("Greet");

  expect((await project.drain("--agent", "claude", "--reviewer", "codex", "--max-attempts", "1")).code).toBe(
    0,
  );

  const [first, rejecting, second, approving] = await project.runs(id);
  expect([rejecting, approving]).toMatchObject([
    { agent: "codex", verdict: "rejected", usage: { inputTokens: 300 } },
    { agent: "codex", verdict: "approved", reason: "succeeded" },
  ]);
  expect(second.conversationId).toBe(first.conversationId);
  expect(approving.conversationId).not.toBe(rejecting.conversationId);
  expect([project.files(), project.read("greeting.txt")]).toEqual([["README.md", "greeting.txt"], "hello\n"]);
});
