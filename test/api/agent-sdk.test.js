import { expect, test } from "vitest";
import * as z from "zod";
import { createTxTools } from "../../agent-sdk.js";
import { scratchProject } from "../support/project.js";

test("the Agent SDK's tools have zod shapes, and reply as the MCP server does", async () => {
  const { client } = scratchProject();
  const tools = new Map(createTxTools({ client, tools: ["all"] }).map((tool) => [tool.name, tool]));
  const { inputSchema, handler } = tools.get("tx_add");

  expect([z.object(inputSchema).safeParse({}).success, inputSchema.title.description]).toEqual([
    false,
    "a few words that name the work",
  ]);
  const { content } = await handler(
    z.object(inputSchema).parse({ title: "Made", labels: ["a"], metadata: { n: 1 } }),
  );
  expect(await client.tasks.get(JSON.parse(content[1].text).id)).toMatchObject({
    title: "Made",
    labels: ["a"],
    metadata: { n: 1 },
  });
  expect(await tools.get("tx_show").handler({ id: "tx-none" })).toMatchObject({ isError: true });
  expect(tools.get("tx_ready").annotations).toEqual({ readOnlyHint: true });
});
