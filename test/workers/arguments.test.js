import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { historyFiles } from "../../workers/drivers/claude/history.js";
import { invocationOf } from "../../workers/drivers/invocation.js";
import { buildProfiles } from "../../workers/drivers/profile.js";
import { scratchProject } from "../support/project.js";

const turn = {
  runId: "run-1",
  cwd: "/",
  env: { HOME: "/nowhere" },
  prompt: "Do it",
  promptFile: "/p",
  extraArgs: [],
  server: { command: "node", args: ["tx"], envNames: [] },
};
const line = (name, config = {}, more = {}) =>
  invocationOf(buildProfiles(config).get(name), { ...turn, ...more }).args.join(" ");

describe("permissions", () => {
  test("are an allow-list for claude and workspace-write for codex, with no bypass", () => {
    expect(line("claude")).toContain(
      "--permission-mode acceptEdits --allowedTools Bash,Read,Edit,Write,Glob,Grep,NotebookEdit,mcp__tx",
    );
    expect(line("codex")).toContain("-s workspace-write");
    expect(line("claude") + line("codex")).not.toMatch(/danger|bypass|yolo|Do it/i);
  });

  test("are the user's own where given", () => {
    expect(line("claude", {}, { extraArgs: ["--dangerously-skip-permissions"] })).not.toContain(
      "--permission-mode",
    );
    expect(line("codex", { codex: { args: ["--sandbox=read-only"] } })).not.toContain("workspace-write");
  });
});

test("a profile that only reads like claude gets none of claude's flags", () => {
  const config = {
    mine: { command: "my-agent", args: ["--headless"], format: "claude" },
    opus: { command: "claude" },
  };
  expect(line("mine", config, { resume: "abc", model: "m" })).toBe("--headless");
  expect(line("opus", config, { resume: "abc" })).toMatch(/^-p .*--mcp-config .* --resume abc$/);
});

test("a prompt too long for an argument is passed by its file", () => {
  expect(line("mine", { mine: { prompt: "arg" } }, { prompt: "x".repeat(200_000) })).toContain("Read /p");
});

test("claude's history is in its usual place when CLAUDE_CONFIG_DIR is empty", () => {
  const { dir } = scratchProject();
  mkdirSync(join(dir, ".claude/projects/a"), { recursive: true });
  expect(historyFiles("id", { HOME: dir, CLAUDE_CONFIG_DIR: "" })).toEqual([
    join(dir, ".claude/projects/a/id.jsonl"),
  ]);
});
