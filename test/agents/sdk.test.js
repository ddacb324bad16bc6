import { createSdkMcpServer, query } from "@anthropic-ai/claude-agent-sdk";
import { expect, test } from "vitest";
import { createTxTools } from "../../agent-sdk.js";
import { linkPackages, SNIPPETS } from "../support/manual.js";
import { inOrder, realProject } from "./real-project.js";

test("the real Claude Agent SDK takes tx's tools, and its agent calls one", async () => {
  const project = await realProject(
    inOrder({ tx: ["tx_add", { title: "From the SDK", labels: ["found"] }] }),
  );
  const tx = createSdkMcpServer({ name: "tx", tools: createTxTools({ client: project.client }) });

  const messages = [];
  const options = { cwd: project.dir, env: project.env, mcpServers: { tx }, allowedTools: ["mcp__tx"] };
  for await (const message of query({ prompt: "Add a task", options })) messages.push(message);

  expect(messages.find(({ subtype }) => subtype === "init").tools).toEqual(
    expect.arrayContaining(["mcp__tx__tx_ready", "mcp__tx__tx_context"]),
  );
  expect(await project.client.tasks.list()).toMatchObject([{ title: "From the SDK", labels: ["found"] }]);
});

test("the manual's program for it works", async () => {
  const project = await realProject(inOrder({ tx: ["tx_add", { title: "From the manual" }] }));
  linkPackages(project, { "@anthropic-ai": "test/agents/node_modules/@anthropic-ai" });
  project.write("main.js", SNIPPETS.get("sdk js 1"));

  const { code, stderr } = await project.run(process.execPath, ["main.js"]).ended;

  expect(code, stderr).toBe(0);
  expect(await project.client.tasks.list()).toMatchObject([{ title: "From the manual" }]);
});
