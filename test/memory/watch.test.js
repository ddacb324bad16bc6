import { appendFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { maskSecrets } from "../../core/text/secrets.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const KEY = `ghp_${"a1B2c3D4e5F6".repeat(3)}`;
const ANSWER = JSON.stringify({ learnings: [{ content: `Deploys need ${KEY}`, confidence: 0.6 }] });
const RECORD = 'cat >> "$NOTES/prompts"; cat "$NOTES/answer"';
const ONCE = ["learning:watch", "--once", "--quiet-for", "1m"];

function watched(project = scratchProject()) {
  project.note("answer", ANSWER);
  const rows = (id, cwd, ...said) =>
    said
      .map((content, at) => ({
        type: at % 2 ? "assistant" : "user",
        sessionId: id,
        cwd,
        message: { content },
      }))
      .map((row) => `${JSON.stringify(row)}\n`)
      .join("");
  const append = (id, text, stillSeconds = 120) => {
    const path = join(project.home, `.claude/projects/any/${id}.jsonl`);
    project.write("../home/.claude/projects/any/.keep", "");
    appendFileSync(path, text);
    utimesSync(path, new Date(), new Date(Date.now() - stillSeconds * 1000));
  };
  return {
    ...project,
    rows,
    append,
    talk: (id, ...said) => append(id, rows(id, project.dir, ...said)),
    pass: (...args) => project.json(...ONCE, "--exec", RECORD, ...args),
    prompts: () => project.notes("prompts").join("\n"),
  };
}

test("each quiet part of this project's conversations is read once, with its secrets masked", async () => {
  const { talk, append, rows, pass, prompts, json, write, dir } = watched();
  write(".env", "DEPLOY_TOKEN=q8Zr4Lm2Xv9Tb6Wn\n");
  const call = { type: "tool_use", name: "Bash", input: { command: `${"x ".repeat(88)}${KEY}` } };
  talk("mine", "First question, with q8Zr4Lm2Xv9Tb6Wn", [call]);
  const later = rows("mine", dir, "Second question", "Second reply");
  append("mine", later.slice(0, 20));
  append("busy", rows("busy", dir, "Still talking", "Yes"), 0);
  append("old", rows("old", dir, "Long ago", "Yes"), 8 * 86_400);
  append("other", rows("other", `${dir}-other`, "Another project", "Yes"));
  talk("run", "# Task tx-1: Work\n\n## When you have finished\n\nReport.", "Done");

  const first = await pass();
  expect(first).toMatchObject({ unread: 1, isSpent: false, parts: [{ conversation: "claude:mine" }] });
  expect(await json("learning:list")).toMatchObject([
    { content: "Deploys need [secret]", status: "proposed", confidence: 0.6, sourceRef: "claude:mine" },
  ]);
  expect(prompts()).toContain("[user] First question, with [secret]");
  expect(prompts()).not.toContain("ghp_");

  talk("asked", prompts(), ANSWER);
  expect((await pass()).parts).toEqual([]);
  append("mine", later.slice(20));
  expect((await pass()).parts).toHaveLength(1);
  expect(prompts().match(/(First|Second) question/g)).toEqual(["First question", "Second question"]);
});

test("a long conversation is read in parts, and an agent of unknown cost is stopped by their number", async () => {
  const { talk, pass, prompts } = watched();
  const said = Array.from({ length: 60 }, (_, at) => `said-${at} ${"é ".repeat(1200)}`);
  talk("long", ...said);

  expect(await pass("--max-runs", "1")).toMatchObject({ parts: [{}], unread: 1, isSpent: true });
  expect(await pass()).toMatchObject({ unread: 0, isSpent: false });
  expect(prompts().match(/said-\d+/g)).toEqual(said.map((text) => text.split(" ")[0]));
});

test("it follows until its dollars are spent", async () => {
  const reply = JSON.stringify({ type: "result", subtype: "success", result: ANSWER, total_cost_usd: 0.3 });
  const { talk, start } = watched(fakeClaudeProject(`init(); console.log(${JSON.stringify(reply)});`));
  talk("one", "Hello", "Hi");
  const watcher = start(["learning:watch", "--quiet-for", "0s", "--budget", "0.5", "--json"]);
  await until(() => watcher.events().length === 1);
  talk("two", "Hello", "Hi");
  talk("three", "Hello", "Hi");

  expect(await watcher.ended).toMatchObject({ code: 0, stderr: expect.stringContaining("budget is spent") });
  expect(watcher.events()).toHaveLength(2);
});

test.each(["SIGINT", "SIGKILL"])(
  "a part is kept from a second watcher, and is read after %s",
  async (signal) => {
    const { talk, start, pass, notes } = watched();
    talk("mine", "Hello", "Hi");
    const slow = `echo yes > "$NOTES/asked"; ${untilNote("never")}`;
    const watcher = start(["learning:watch", "--quiet-for", "1m", "--exec", slow]);
    await until(() => notes("asked").length > 0);
    expect(await pass()).toMatchObject({ parts: [], unread: 1 });

    watcher.child.kill(signal);
    expect((await watcher.ended).code).toBe(signal === "SIGINT" ? 0 : null);
    expect((await pass()).parts).toHaveLength(1);
  },
);

test("a part outlasts an agent that fails, but not one that answers badly", async () => {
  const { talk, tx, pass } = watched();
  talk("mine", "Hello", "Hi");

  expect(await tx(...ONCE, "--exec", "exit 3")).toMatchObject({ code: 1 });
  expect((await tx(...ONCE, "--exec", "echo Sorry")).stderr).toContain("claude:mine was passed over");
  expect((await pass()).parts).toEqual([]);
});

test("a run may start nothing that asks an agent", async () => {
  const project = scratchProject();
  await project.add("Work");
  const commands = [
    "learning:watch",
    "learning:consolidate",
    "plan --reprioritize",
    'decision extract "$TX_TASK_ID"',
  ];
  const tries = [...commands, "plan --scan --verify 'touch checked'"].map(
    (one) => `tx ${one} 2>> "$NOTES/said" &`,
  );

  await project.drain("--exec", `${tries.join(" ")} wait`);

  expect(project.notes("said").filter((line) => /^error: .*may not/.test(line))).toHaveLength(5);
  expect(project.has("checked")).toBe(false);
});

test.each([
  ["export DB_PASSWORD=hunter2 && go", "export DB_PASSWORD=[secret] && go"],
  ['{"apiKey": "open sesame", "n": 1}', '{"apiKey": [secret], "n": 1}'],
  ["user: me\npassword: swordfish\n", "user: me\npassword: [secret]\n"],
  ["url=https://a.test/?token=abcdef", "url=https://a.test/?token=[secret]"],
  ["postgres://me:pw@db/app", "postgres://me:[secret]@db/app"],
  ["Authorization: Bearer abcdefghijklmnop", "Authorization: Bearer [secret]"],
  ["a -----BEGIN RSA PRIVATE KEY-----\nMIIE\ncut short", "a [secret]"],
  ["The token: refresh it hourly. f(token: string)", "The token: refresh it hourly. f(token: string)"],
])("masks %j", (text, masked) => expect(maskSecrets(text, [])).toBe(masked));
