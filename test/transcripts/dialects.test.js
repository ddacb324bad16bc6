import { describe, expect, test } from "vitest";
import { EMPTY_LEDGER } from "../../core/usage.js";
import { Digest } from "../../transcripts/digest.js";
import { createParser } from "../../transcripts/parse.js";
import { formatNamed } from "../../workers/drivers/formats.js";

function read(format, ...records) {
  const events = records.map((record) => JSON.stringify(record)).flatMap(createParser(formatNamed(format)));
  const digest = new Digest();
  const hasProgressed = events.map((event) => digest.add(event)).includes(true);
  return { digest, hasProgressed, usage: Object.values(digest.share(EMPTY_LEDGER).usage) };
}

const aside = (text) => ({ type: "acp.aside", text });
const end = (more) => ({ type: "acp.end", stopReason: "end_turn", wasAnswered: true, ...more });
const error = (code, message) => ({ type: "acp.end", error: { method: "session/prompt", code, message } });
const reply = (more) => ({ type: "message_end", message: { role: "assistant", content: [], ...more } });
const SETTLED = { type: "agent_settled" };

test.each([
  [
    "gemini",
    aside('[Retry 1/10] {"error":{"code":429,"message":"Wait"}}. Retrying in 6s...'),
    "rate_limited",
  ],
  [
    "opencode",
    aside('message="stream error" error.error="AI_APICallError: Too Many Requests"'),
    "rate_limited",
  ],
  ["copilot", aside("Info: Request failed due to a transient API error. Retrying..."), "overloaded"],
  ["qwen", { type: "acp.silence", ms: 60_000 }, "overloaded"],
  ["acp", { type: "acp.silence", ms: 60_000 }, undefined],
  ["copilot", aside("Info: /project/new.txt"), undefined],
  ["pi", { type: "auto_retry_start", errorMessage: '529: {"message":"Busy"}' }, "overloaded"],
])("from %s, %j is no progress", (format, record, problem) => {
  const { digest, hasProgressed } = read(format, record);

  expect([hasProgressed, digest.retrying?.problem]).toEqual([false, problem]);
});

test.each([
  ["gemini", [error(429, "You exceeded your current quota, please check your plan")], "rate_limited"],
  ["gemini", [error(400, "API key not valid. Please pass a valid API key.")], "auth_failed"],
  ["opencode", [error(-32603, "You exceeded your current quota. Please retry in 23s.")], "rate_limited"],
  ["opencode", [error(-32603, "You exceeded your current quota, please check your plan")], "billing"],
  ["opencode", [error(-32603, "Something odd")], "agent_error"],
  ["qwen", [error(-32603, "401 No")], "auth_failed"],
  ["copilot", [end({ aside: "Error: Failed; retried 5 times. Last error: 503 Down" })], "overloaded"],
  ["copilot", [end({ aside: "Error: Refused by http://127.0.0.1/v1 (HTTP 401)." })], "auth_failed"],
  ["copilot", [end({ text: "Error: 429 is what the test expects." })], undefined],
  ["acp", [end({ wasAnswered: false, usage: { inputTokens: 9, outputTokens: 1 } })], undefined],
  ["acp", [end({ stopReason: "max_tokens" })], "prompt_too_long"],
  ["acp", [end({ stopReason: "refusal" })], "agent_error"],
  ["pi", [reply({ stopReason: "error", errorMessage: '429: {"message":"Wait"}' }), SETTLED], "rate_limited"],
  [
    "pi",
    [reply({ stopReason: "error", errorMessage: "500" }), reply({ stopReason: "stop" }), SETTLED],
    undefined,
  ],
])("from %s, %j ends the turn with %s", (format, records, problem) => {
  const { result } = read(format, ...records).digest;

  expect([result.kind, result.problem]).toEqual(["result", problem]);
});

describe("tokens", () => {
  const usage = { inputTokens: 150, cachedReadTokens: 50, outputTokens: 20, totalTokens: 170 };
  const told = (of) => ({ type: "acp.usage", of, usage });

  test.each([
    ["gemini", [200, 40, 100, null]],
    ["qwen", [300, 60, 150, null]],
    ["copilot", [100, 20, 50, null]],
    ["opencode", [null, null, null, null]],
  ])("are counted in the way of %s", (format, expected) => {
    const records = [
      ...["reply", "reply", "prompt", "reply", "prompt"].map(told),
      end({ usage, costUsd: 0 }),
    ];

    expect(read(format, ...records).usage).toEqual(expected);
  });

  test.each([
    [{ totalTokens: 220 }, [150, 20, 50, null]],
    [{ totalTokens: 230, cachedWriteTokens: 10 }, [160, 20, 50, null]],
    [{ totalTokens: 177, thoughtTokens: 7 }, [100, 27, 50, null]],
    [{ totalTokens: 170, thoughtTokens: 7 }, [100, 20, 50, null]],
  ])("are told apart by their total: %j", (more, expected) => {
    expect(read("acp", end({ usage: { ...usage, ...more } })).usage).toEqual(expected);
  });

  test("and dollars of pi's add up over its replies", () => {
    const used = reply({
      usage: { input: 100, cacheWrite: 5, cacheRead: 50, output: 20, cost: { total: 0.25 } },
    });

    expect(read("pi", used, used, SETTLED).usage).toEqual([210, 40, 100, 0.5]);
  });
});
