import { expect, test } from "vitest";
import { until } from "../support/wait.js";
import { AGENTS, inOrder, REPORT, realProject } from "./real-project.js";

test.each(AGENTS)(
  "the real %s asks a question, is answered, and resumes the same conversation",
  async (agent) => {
    const steps = inOrder(
      { tx: ["tx_decision_add", { content: "Listen on one port" }] },
      { tx: ["tx_ask", { question: "Which port?" }] },
      ({ text }) => (text.includes("Answer: 8080") ? REPORT : { say: "I will wait for the answer." }),
    );
    const project = await realProject(steps);
    const id = await project.add("Serve");
    project.swarm("--agent", agent, "--max-attempts", "1");
    await until(async () => (await project.runs(id))[0]?.endedAt);
    expect(await project.json("attention")).toMatchObject([
      { kind: "question", message: "Which port?" },
      { kind: "decision", taskId: id },
    ]);

    await project.json("answer", id, "8080");
    await until(async () => (await project.task(id)).status === "done");

    const [first, second] = await project.runs(id);
    expect([first.reason, second.conversationId]).toEqual(["asked", first.conversationId]);
    expect(project.model.turns.at(-1).text).toContain("I will wait for the answer.");
    expect((await project.task(id)).attempts).toBe(0);
  },
);
