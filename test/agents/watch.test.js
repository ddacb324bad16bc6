import { expect, test } from "vitest";
import { inOrder, REPORT, realProject } from "./real-project.js";

const KEY = `ghp_${"a1B2c3D4e5F6".repeat(3)}`;

test("the watcher reads what the real claude and codex wrote for their user, once, and not tx's own", async () => {
  const chat = inOrder({ shell: "echo $((6 * 7)) widgets" }, { say: "There are plenty." });
  const isAsked = ({ text }) => text.includes("# Part of a conversation");
  const project = await realProject((turn) => {
    if (!isAsked(turn)) return (turn.text.includes("# Task tx-") ? inOrder(REPORT) : chat)(turn);
    const [, agent] = /\[user\] Count, (\w+)/.exec(turn.text) ?? [];
    return { say: JSON.stringify({ learnings: [{ content: `Told to ${agent}`, confidence: 0.5 }] }) };
  });
  const talk = (agent, ...args) => project.run(agent, args, { input: `Count, ${agent}, with ${KEY}` }).ended;
  await project.add("Look around", { agent: "codex" });
  await Promise.all([
    talk("claude", "-p", "--allowedTools", "Bash"),
    talk("codex", "exec", "--skip-git-repo-check", "-"),
    project.drain("--agent", "claude"),
  ]);
  const pass = (...args) => project.json("learning:watch", "--once", "--quiet-for", "0s", ...args);

  const parts = [
    ...(await pass("--agent", "claude", "--max-runs", "1")).parts,
    ...(await pass("--agent", "codex")).parts,
  ];

  expect(
    parts
      .map(({ conversation, learnings }) => `${conversation.split(":")[0]}: ${learnings[0].content}`)
      .sort(),
  ).toEqual(["claude: Told to claude", "codex: Told to codex"]);
  for (const { runId } of parts) {
    const prompt = project.read(`.tx/runs/${runId}.prompt.md`);
    expect(prompt).toMatch(
      /agent\n\n {4}\[user\] Count, \w+, with \[secret\]\n.*42 widgets.*\[assistant\] There are plenty/s,
    );
  }
  expect(await pass()).toMatchObject({ parts: [], unread: 0 });
});
