import { describe, expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

async function failedRun() {
  const project = fakeClaudeProject(`init(); say("Looking."); call("1", "tx show tx-nope");
    await new Promise((done) => spawn("tx", ["show", "tx-nope"]).on("exit", done));
    answer("1", "not found", true); print({ type: "novelty" });
    console.error("first line"); console.error("Error: gave up"); process.exit(7);`);
  const id = await project.add("Doomed");
  await project.drain("--max-attempts", "1");
  return { ...project, id, runId: (await project.runs(id))[0].id };
}

describe("tx trace", () => {
  test("show opens with the cause and the steps, and --full weaves in the transcript", async () => {
    const { tx, json, runId } = await failedRun();

    const brief = (await tx("trace", "show", runId)).stdout;
    const [cause, steps] = brief.split("\n");
    expect(cause).toMatch(new RegExp(`^${runId} failed after .*: exited with code 7: Error: gave up$`));
    expect(steps).toMatch(/steps +prepare \S+, execute \S+/);
    expect(brief).toMatch(/\[span\] +tasks.show \S+ error\n +└─ task tx-nope not found/);
    expect(brief).not.toContain("[tool]");

    const full = (await tx("trace", "show", runId, "--full")).stdout;
    expect(full).toMatch(
      /run.started[\s\S]*\[agent\] +Looking\.[\s\S]*\[tool\] +Bash: tx show tx-nope[\s\S]*novelty[\s\S]*run.ended/,
    );

    expect(await json("trace", "show", runId)).toMatchObject({
      run: {
        id: runId,
        status: "failed",
        exitCode: 7,
        transcriptPath: `runs/${runId}.jsonl`,
        stderrPath: `runs/${runId}.stderr`,
      },
      events: expect.arrayContaining([expect.objectContaining({ eventType: "span", content: "tasks.show" })]),
      messages: [
        { type: "text" },
        { type: "tool_use", toolName: "Bash" },
        { type: "tool_result", isError: true },
        { type: "unknown" },
      ],
      logs: { stderr: "first line\nError: gave up\n" },
    });
  });

  test("list, transcript, stderr and errors", async () => {
    const { tx, json, read, client, id, runId } = await failedRun();
    const later = await client.runs.create({ agent: "mine" });

    expect(await json("trace", "list")).toMatchObject([{ id: later.id }, { id: runId }]);
    expect(await json("trace", "list", "--task", id, "--status", "failed,timeout")).toMatchObject([
      { id: runId },
    ]);
    const page = await client.runs.list({ limit: 1 });
    expect([
      page.total,
      page.hasMore,
      (await client.runs.list({ cursor: page.nextCursor })).runs[0].id,
    ]).toEqual([2, true, runId]);

    expect((await tx("trace", "transcript", runId)).stdout).toBe(read(`.tx/runs/${runId}.jsonl`));
    expect((await tx("trace", "stderr", runId, "--tail", "1")).stdout).toBe("Error: gave up\n");
    expect(await client.runs.stderr(runId, { tail: 1 })).toEqual({
      content: "Error: gave up\n",
      truncated: true,
    });
    expect(await json("trace", "errors")).toMatchObject([
      { source: "run", runId, error: expect.stringContaining("gave up") },
      { source: "span", runId, taskId: id, name: "tasks.show" },
    ]);
  });

  test("transcript --follow prints as the agent does, until the run ends", async () => {
    const project = scratchProject();
    await project.add("Slow");
    project.swarm("--exec", `echo one; ${untilNote("go")}; echo two`);
    const [run] = await project.running();

    const following = project.start(["trace", "transcript", run.id, "--follow"]);
    await until(() => following.stdout === "one\n");
    project.note("go");
    expect(await following.ended).toMatchObject({ code: 0, stdout: "one\ntwo\n" });
  });

  test("withRunContext files nested spans under a run, and a span passes on what is thrown", async () => {
    const { client } = scratchProject();
    const { id } = await client.runs.create({ agent: "mine" });

    const failing = client.tracing.withRunContext(id, () =>
      client.tracing.withSpan("step", {}, () => Promise.reject(new Error("no"))),
    );

    await expect(failing).rejects.toThrow("no");
    expect(await client.runs.errors()).toMatchObject([
      { source: "span", runId: id, name: "step", error: "no" },
    ]);
  });
});

test("tx gc removes the oldest ended runs' files, and nothing else", async () => {
  const project = scratchProject();
  for (const title of ["old", "newer", "running"]) await project.add(title);
  project.write(".tx/runs/notes.txt", "mine");
  project.swarm("--exec", 'head -c 100000 /dev/zero; [ "$TX_TASK_TITLE" != running ] || sleep 600');
  await until(async () => (await project.runs())[2]?.transcriptBytes === 100_000);
  const [old, newer, running] = await project.runs();
  const kept = () => [old, newer, running].map((run) => project.has(`.tx/${run.transcriptPath}`));

  expect((await project.json("gc")).runs).toEqual([]);
  expect((await project.json("gc", "--older-than", "0s", "--dry-run")).runs).toEqual([old.id, newer.id]);
  expect(kept()).toEqual([true, true, true]);

  await project.json("gc", "--max-size", "250KB");
  expect(kept()).toEqual([false, true, true]);
  await project.json("gc", "--older-than", "0s");
  expect([...kept(), project.has(".tx/runs/notes.txt")]).toEqual([false, false, true, true]);
  expect((await project.tx("trace", "show", old.id, "--full")).code).toBe(0);
});
