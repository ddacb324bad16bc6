import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CATALOGUE } from "../../api/catalogue.js";
import { ROUTES } from "../../api/http/routes.js";
import * as input from "../../api/inputs.js";
import { anything } from "../../api/mcp/readable.js";
import { query } from "../../api/operation.js";
import { commandFor } from "../../cli/command-for.js";
import { Invocation } from "../../cli/invocation.js";
import { parseArguments } from "../../cli/parse.js";
import { TxClient } from "../../index.js";
import { connect } from "../support/mcp.js";
import { ROOT, scratchProject } from "../support/project.js";
import { startServer } from "../support/server.js";

// An operation that is given an unknown input names itself in its refusal, and does nothing.

const OPERATIONS = [...CATALOGUE.values()];

test("every declaration is in the catalogue, under a name of its own", async () => {
  const folder = join(ROOT, "api/operations");
  const files = await Promise.all(readdirSync(folder).map((file) => import(join(folder, file))));
  const declared = files.flatMap((file) => Object.values(file)).filter((exported) => exported.handle);
  expect(declared.map(({ name }) => name).sort()).toEqual([...CATALOGUE.keys()].sort());
});

test("every route reaches its own operation", async () => {
  const { request } = await startServer(scratchProject());
  for (const { method, path, operation } of ROUTES) {
    const { body } = await request(method, `${path.replace(/:\w+/g, "1")}?unknown=1`);
    expect(body.error.message, `${method} ${path}`).toBe(`${operation.name} takes no "unknown"`);
  }
});

test("every tool is listed, and reaches its own operation", async () => {
  const { client, data } = await connect(scratchProject(), {}, "--tools", "all");
  const offered = OPERATIONS.filter(({ tool }) => tool);
  const { tools } = await client.listTools();
  expect(tools.map(({ name }) => name).sort()).toEqual(offered.map(({ tool }) => tool.name).sort());

  for (const { name, tool } of offered) {
    const { error } = await data(tool.name, {
      unknown: 1,
      ...(tool.adapter && { path: join(ROOT, "LICENSE") }),
    });
    expect(error.message).toContain(`${tool.only ? tool.name : name} takes no "unknown"`);
  }
});

test("every operation has a method of its own in TxClient", async () => {
  const tx = new TxClient({ send: ({ name }) => Promise.reject(new Error(name)) });
  for (const { name, method = name } of OPERATIONS) {
    const call = method.split(".").reduce((found, key) => found[key], tx);
    await expect(call("id", { content: "" }), method).rejects.toHaveProperty("message", name);
  }
});

test("a method takes its other inputs after its arguments, and ignores what `map` adds", async () => {
  const tx = new TxClient({ send: async (_, given) => given });
  expect(await tx.tasks.done("a", { summary: "b", id: "c" })).toEqual({ id: "a", summary: "b" });
  expect(await Promise.all(["a", "b"].map(tx.tasks.get))).toEqual([{ id: "a" }, { id: "b" }]);
  expect(await tx.labels.list({ stray: true })).toEqual({});
});

test("a command's flags follow from its operation's inputs", async () => {
  const operation = query({
    name: "sample",
    description: "A sample.",
    input: () => ({
      ids: input.listOf(input.name()),
      dryRun: input.optional(input.flag(), "a flag"),
      limit: input.optional(input.whole(), "a number"),
      labels: input.optional(input.listOf(input.label()), "a list"),
      metadata: input.optional(input.jsonObject(), "an object"),
      note: input.optional(input.text(), "some text"),
      hidden: input.optional(input.text(), "not offered"),
    }),
  });
  const command = commandFor(operation, () => [], { ids: "<ids...>", hidden: null });
  expect(command.options.map((option) => option.filter(Boolean).join(": "))).toEqual([
    "--dry-run: a flag",
    "--limit <n>: a number",
    "--labels <text>: a list: many",
    "--metadata <json>: an object",
    "--note <text>: some text",
  ]);

  const typed = 'a b --dry-run --limit 2 --labels c,d --metadata {"e":1} --note f'.split(" ");
  const { args, options } = parseArguments("sample", command, typed);
  const cli = Object.assign(new Invocation(args, options), { call: (_, given) => Promise.reject(given) });
  await expect(command.run(cli)).rejects.toEqual({
    ids: ["a", "b"],
    dryRun: true,
    limit: 2,
    labels: ["c", "d"],
    metadata: { e: 1 },
    note: "f",
  });
});

test("a tool with no readable block of its own gives its result's plain fields", () => {
  expect(anything([{ id: "a", score: 2, labels: ["b"] }])).toBe("1 item\n- id: a, score: 2");
  expect(anything(null)).toBe("none");
});
