import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { EMPTY_LEDGER } from "../../core/usage.js";
import { Digest } from "../../transcripts/digest.js";
import { createParser } from "../../transcripts/parse.js";
import { resetTimeIn } from "../../transcripts/problems.js";
import { readTranscript } from "../../transcripts/read.js";
import { FORMATS, formatNamed } from "../../workers/drivers/formats.js";
import { ROOT } from "../support/project.js";

/** Reads a file without being told its format. */
function digestOf(path) {
  const events = [...readTranscript(path, FORMATS)].flat();
  const digest = new Digest();
  for (const event of events) digest.add(event);
  return { events, digest };
}

const fixture = (name) => digestOf(join(ROOT, `test/transcripts/fixtures/${name}.jsonl`));

describe("an agent's output", () => {
  test.each([
    ["claude", ["Bash", "Write", "Edit", "mcp__tx__echo"], 0.00405],
    ["codex", ["shell", "apply_patch", "apply_patch", "mcp__tx__echo"], null],
  ])("from %s gives its tool calls, last words and usage", (agent, tools, costUsd) => {
    const { events, digest } = fixture(`${agent}-success-with-tools`);

    expect(events.filter(({ kind }) => kind === "tool_call").map(({ name }) => name)).toEqual(tools);
    expect([digest.openCall, digest.result.problem, digest.lastWords]).toEqual([
      undefined,
      undefined,
      "Done.",
    ]);
    expect(digest.share(EMPTY_LEDGER).usage).toEqual({
      inputTokens: 500,
      cachedTokens: 250,
      outputTokens: 100,
      costUsd,
    });
  });

  test.each([
    ["claude-auth-401", "auth_failed"],
    ["claude-usage-limit", "rate_limited"],
    ["claude-overloaded-529", "overloaded"],
    ["claude-prompt-too-long", "prompt_too_long"],
    ["claude-max-turns", "agent_error"],
    ["claude-permission-denied", undefined],
    ["codex-auth-401", "auth_failed"],
    ["codex-usage-limit", "rate_limited"],
    ["codex-server-500", "overloaded"],
    ["codex-prompt-too-long", "prompt_too_long"],
    ["codex-rate-limit-429-recovers", undefined],
  ])("%s ends with the problem %s", (name, problem) => {
    expect(fixture(name).digest.result.problem).toBe(problem);
  });

  test("names the tools that were denied", () => {
    expect([...fixture("claude-permission-denied").digest.denials]).toEqual(["Bash", "Write"]);
  });

  test.each(["claude", "codex", "jsonl"])("keeps a record that the %s adapter does not know", (format) => {
    expect(createParser(formatNamed(format))('{"type":"novelty","n":1}')).toEqual([
      { kind: "unknown", record: { type: "novelty", n: 1 } },
    ]);
    expect(createParser(formatNamed(format))('{"type":"tor')).toEqual([
      { kind: "output", text: '{"type":"tor' },
    ]);
  });

  test("as generic JSONL gives messages and tool calls", () => {
    const lines = [
      '{"role":"user","content":"hi"}',
      '{"type":"tool_use","id":"1","name":"grep","input":{"pattern":"x"}}',
    ];
    expect(lines.flatMap(createParser(formatNamed("jsonl")))).toEqual([
      { kind: "text", role: "user", text: "hi" },
      { kind: "tool_call", id: "1", name: "grep", input: { pattern: "x" } },
    ]);
  });

  test("as generic JSONL may open with a byte order mark, and number its calls", () => {
    const lines = ['\ufeff{"type":"tool_call","id":0,"name":"a"}\r', '{"type":"tool_result","call_id":1}'];
    expect(lines.flatMap(createParser(formatNamed("jsonl")))).toMatchObject([
      { kind: "tool_call", id: "0" },
      { kind: "tool_result", id: "1" },
    ]);
  });

  test("of any shape leaves usage as numbers or unknown", () => {
    const type = fc.constantFrom(
      "system",
      "assistant",
      "user",
      "result",
      "item.completed",
      "turn.completed",
      "turn.failed",
      "tool_use",
    );
    const key = fc.constantFrom(
      "message",
      "content",
      "item",
      "usage",
      "modelUsage",
      "error",
      "input_tokens",
      "total_cost_usd",
      "type",
      "input",
    );
    const record = fc
      .tuple(type, fc.object({ key, maxDepth: 3 }))
      .map(([name, rest]) => JSON.stringify({ ...rest, type: name }));

    const property = fc.property(fc.constantFrom(...FORMATS), fc.array(record), (format, lines) => {
      const digest = new Digest();
      for (const event of lines.flatMap(createParser(format))) digest.add(event);
      return Object.values(digest.share(EMPTY_LEDGER).usage).every((value) => value === null || value >= 0);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe("the end of a usage limit", () => {
  const now = new Date(2026, 11, 20, 6, 0).getTime();

  test.each([
    ["or try again at 7:58 AM.", new Date(2026, 11, 20, 7, 58)],
    ["or try again at 12:30 AM.", new Date(2026, 11, 21, 0, 30)],
    ["or try again at Dec 23rd, 2026 4:05 PM.", new Date(2026, 11, 23, 16, 5)],
    ["You've hit your limit · resets 3pm", new Date(2026, 11, 20, 15, 0)],
    ["Please try again in 1.5s.", new Date(now + 1500)],
    ["try again in 2 hours 5 minutes", new Date(2026, 11, 20, 8, 5)],
    ["try again later", undefined],
  ])("is read from %j", (message, expected) => {
    expect(resetTimeIn(message, now)).toBe(expected?.getTime());
  });
});

const RECORDED = process.env.TX_TEST_RECORDINGS ?? join(ROOT, "../shared/agents/recorded");

describe.skipIf(!existsSync(RECORDED))("every recording in TX_TEST_RECORDINGS", () => {
  test.each(["claude", "codex"])("of %s parses, and agrees with its exit code", (agent) => {
    const folder = join(RECORDED, agent);
    const exits = new Map(
      readFileSync(join(folder, "exits.tsv"), "utf8")
        .split("\n")
        .map((line) => line.split("\t")),
    );
    const names = readdirSync(folder).filter((name) => name.endsWith(".jsonl"));
    expect(names.length).toBeGreaterThan(0);

    for (const name of names) {
      const { events, digest } = digestOf(join(folder, name));
      const exit = exits.get(name.replace(".jsonl", ""));
      // An agent's history on disk is in another format, of which only the size is used.
      const strange = exit === undefined ? ["output"] : ["output", "unknown"];
      expect(
        events.filter(({ kind }) => strange.includes(kind)),
        name,
      ).toEqual([]);
      if (exit === undefined) continue;

      const endedWell = digest.result !== undefined && digest.result.problem === undefined;
      expect(digest.conversationId, name).toMatch(/^[0-9a-f-]{36}$/);
      if (exit === "1") expect(endedWell, name).toBe(false);
      // claude exits 0 when it is interrupted.
      if (exit === "0") expect(endedWell, name).toBe(!name.startsWith("sigint"));
    }
  });
});
