import { expect, test } from "vitest";
import { AGENTS, inOrder, REPORT, realProject } from "./real-project.js";

const LEARNING = "Store money as integer cents, never floats";

test.each(AGENTS)(
  "what the real %s learns reaches its next task, and can be drawn from its transcript",
  async (agent) => {
    const learn = inOrder({ tx: ["tx_learning_add", { content: LEARNING }] }, REPORT);
    const proposal = {
      say: JSON.stringify({ learnings: [{ content: "Totals are rounded", confidence: 0.5 }] }),
    };
    const project = await realProject((turn) => (turn.text.includes("# A run on") ? proposal : learn(turn)));
    const first = await project.add("Look around");
    const later = await project.add("Calculate invoice totals in dollars", { blockedBy: [first] });

    expect((await project.drain("--agent", agent)).code).toBe(0);

    expect(await project.json("learning:list")).toMatchObject([{ content: LEARNING, taskId: first }]);
    expect(project.model.turns.find(({ taskId }) => taskId === later).text).toContain(LEARNING);
    expect((await project.json("learning:extract", "--agent", agent)).learnings).toMatchObject([
      { status: "proposed", taskId: later },
    ]);
    expect(project.model.turns.at(-1).text).toContain("tx_learning_add");
  },
);
