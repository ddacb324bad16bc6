import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { EMPTY_LEDGER } from "../../core/usage.js";
import { Digest } from "../../transcripts/digest.js";
import { createParser } from "../../transcripts/parse.js";
import { invocationOf } from "../../workers/drivers/invocation.js";
import { buildProfiles } from "../../workers/drivers/profile.js";
import { ROOT, scratchProject } from "../support/project.js";

const FAKE = join(ROOT, "test/fakes/acp.js");
const SERVER = { command: "tx", args: ["mcp-server"], envNames: ["NOTES", "UNSET"] };

/** Takes one turn through the bridge, with too little memory to keep what an endless program prints. */
async function turnOf(config, { project = scratchProject({ store: "sqlite" }), answers, ...more } = {}) {
  const profile = buildProfiles({ it: { driver: "acp", command: process.execPath, ...config } }).get("it");
  const turn = {
    cwd: project.dir,
    env: { FAKE_ACP: JSON.stringify(answers) },
    extraArgs: [],
    server: SERVER,
  };
  const { program, args, env } = invocationOf(profile, { ...turn, ...more });
  const { code, stdout } = await project.run(program, args.with(0, "--max-old-space-size=96"), {
    env,
    input: "Do it.",
  }).ended;

  const events = stdout.split("\n").flatMap(createParser(profile.format));
  const digest = new Digest();
  for (const event of events) digest.add(event);
  const heard = project.notes("acp").map((line) => JSON.parse(line));
  return { code, digest, heard, events: events.filter(({ kind }) => kind !== "streaming") };
}

const fake = (script, config) => ({ args: [FAKE, script], ...config });
const shell = (script, config) => ({ command: "/bin/sh", args: ["-c", script], ...config });
const endless = (frame) =>
  fake(
    `const frames = ${frame}.repeat(20); for (;;) await new Promise((go) => process.stdout.write(frames, go));`,
  );

describe("the bridge", () => {
  test("opens a session with the run's server, and prints whole messages and calls", async () => {
    const script = `say("Hm", "agent_thought_chunk"); say("One "); say("message."); console.log("A log line");
      update({ sessionUpdate: "tool_call", toolCallId: "a", title: "bash", kind: "execute", rawInput: {} });
      update({ sessionUpdate: "tool_call_update", toolCallId: "a", status: "in_progress", rawInput: { command: "ls" } });
      update({ sessionUpdate: "tool_call_update", toolCallId: "a", status: "failed", rawOutput: "no" });
      update({ sessionUpdate: "tool_call_update", toolCallId: "b", title: "look(up)", status: "completed" });
      update({ sessionUpdate: "usage_update", used: 1, size: 9, cost: { amount: 0.5, currency: "USD" } });
      say("Code " + (await request("fs/read_text_file", { sessionId: "s1", path: "/x" })).error.code);
      return { usage: { inputTokens: 100, cachedReadTokens: 50, outputTokens: 20, totalTokens: 170 } };`;

    const { code, events, heard, digest } = await turnOf(fake(script));

    expect(code).toBe(0);
    expect(events.filter(({ kind }) => kind !== "notice")).toMatchObject([
      { kind: "session", conversationId: "s1" },
      { kind: "thinking", text: "Hm" },
      { kind: "text", text: "One message." },
      { kind: "tool_call", id: "a", name: "execute", input: { command: "ls" } },
      { kind: "tool_result", id: "a", text: "no", failed: true },
      { kind: "tool_call", id: "b", name: "look" },
      { kind: "tool_result", id: "b", failed: false },
      { kind: "text", text: "Code -32601" },
      { kind: "result", text: "Code -32601" },
    ]);
    expect(events).toContainEqual({ kind: "notice", text: "A log line" });
    expect(digest.share(EMPTY_LEDGER).usage).toEqual({
      inputTokens: 100,
      cachedTokens: 50,
      outputTokens: 20,
      costUsd: 0.5,
    });
    expect(heard[1].params.mcpServers).toEqual([
      {
        name: "tx",
        command: "tx",
        args: ["mcp-server"],
        env: [{ name: "NOTES", value: expect.any(String) }],
      },
    ]);
    expect(heard[2].params.prompt[0].text).toMatch(/`tx done .*\n\nDo it\.$/);
  });

  test("drops the history that a loaded session replays, and chooses the model", async () => {
    const { events, heard } = await turnOf(fake("say(prompt)"), { resume: "s1", model: "big" });

    expect(heard.map(({ method }) => method)).toEqual([
      "initialize",
      "session/load",
      "session/set_model",
      "session/prompt",
    ]);
    expect(events.filter(({ kind }) => kind === "text")).toMatchObject([{ text: "Do it." }]);
  });

  test.each([
    [
      "exits at once",
      shell("echo 'Usage: it FILE'"),
      "sh exited with code 0 before it answered initialize: Usage: it FILE",
    ],
    [
      "dies",
      shell("read it; echo 'Error: no config' >&2; kill -9 $$"),
      "SIGKILL before it answered initialize: Error: no config",
    ],
    [
      "never answers",
      shell("cat > /dev/null", { startTimeoutMs: 50 }),
      "did not answer initialize within 50ms",
    ],
    ["echoes", shell("cat"), "does not speak ACP"],
    ["prints text for ever", shell("yes"), 'does not speak ACP: it printed line after line like "y"'],
    ["sends one endless line", shell("cat /dev/zero"), "sent a frame of more than 32 MiB"],
    [
      "sends half a frame",
      fake(`console.log('{"jsonrpc":"2.0","id":'); await cancelled`),
      "sent a broken frame",
    ],
    ["talks for ever", endless('frame(chunkOf("x".repeat(50_000)))'), "sent a reply that has no end"],
    ["asks for ever", shell(`yes '{"jsonrpc":"2.0","id":1,"method":"x"}'`), "read no answer"],
  ])("fails with the cause when its program %s", async (_, config, cause) => {
    const { code, digest } = await turnOf(config);

    expect(digest.result).toMatchObject({ problem: "agent_error", text: expect.stringContaining(cause) });
    expect(code).toBe(1);
  });

  test.each([
    ["initialize", { result: { protocolVersion: 2 } }, "agent_error", "speaks version 2 of ACP"],
    ["session/new", { error: { code: -32000, message: "Who are you?" } }, "auth_failed", "Who are you?"],
    [
      "session/prompt",
      { error: { code: -32603, message: "Internal error", data: { details: "429 Wait" } } },
      "rate_limited",
      "429 Wait",
    ],
    ["session/prompt", { result: { stopReason: "end_turn" } }, "overloaded", "without a word from its model"],
  ])("reads a bad answer to %s: %j", async (method, answer, problem, cause) => {
    const { digest } = await turnOf(fake(""), { answers: { [method]: answer } });

    expect(digest.result).toMatchObject({ problem, text: expect.stringContaining(cause) });
  });

  test.each([
    ["folder", ["inside", "read", "command", "report"]],
    ["all", ["inside", "outside", "above", "linked", "dangling", "read", "readOutside", "command", "report"]],
    ["read", ["read", "report"]],
  ])("with permissions %s allows %j", async (permissions, allowed) => {
    const project = scratchProject({ store: "sqlite" });
    mkdirSync(`${project.dir}-twin`);
    symlinkSync(project.home, join(project.dir, "link"));
    symlinkSync("../home/new", join(project.dir, "dangling"));
    const on = (kind, path) => ({ kind, locations: [{ path }] });
    const calls = {
      inside: on("edit", join(project.dir, "new/file")),
      outside: { kind: "edit", content: [{ type: "diff", path: `${project.dir}-twin/file`, newText: "" }] },
      above: on("delete", `${project.dir}/new/../../file`),
      linked: on("edit", "link/file"),
      dangling: on("edit", "dangling"),
      read: on("read", "file"),
      readOutside: on("read", project.home),
      command: on("execute", project.home),
      report: { title: "mcp__tx__tx_done" },
    };
    const script = `for (const [name, call] of Object.entries(${JSON.stringify(calls)})) note([name, await ask(call)]);`;

    const { heard, events } = await turnOf(fake(script, { permissions }), { project });

    const names = Object.keys(calls);
    expect(heard.slice(3)).toEqual(
      names.map((name) => [name, allowed.includes(name) ? "allow_once" : "reject_once"]),
    );
    expect(events.filter(({ kind }) => kind === "denied")).toHaveLength(names.length - allowed.length);
  });

  test("tells a program that stops at a refusal to go on, but not for ever", async () => {
    const { heard, digest } = await turnOf(fake('await ask({ kind: "execute", title: "make" })'), {
      server: undefined,
    });

    const prompts = heard.slice(2).map(({ params }) => params.prompt[0].text);
    expect(prompts).toEqual(["Do it.", ...Array(5).fill(expect.stringContaining("may only read"))]);
    expect([[...digest.denials], digest.openCall]).toEqual([["execute: make"], undefined]);
  });
});

test.each([
  [{}, "gemini"],
  [{ args: ["--sandbox"] }, "gemini"],
  [{ args: ["-p"], driver: "gemini" }, "gemini"],
  [{ args: ["-p"] }, undefined],
  [{ prompt: "arg" }, undefined],
  [{ format: "jsonl" }, undefined],
])("a profile named gemini with %j has the driver %s", (config, driver) => {
  expect(buildProfiles({ gemini: config }).get("gemini").driver?.name).toBe(driver);
});
