import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, scratchProject } from "../support/project.js";
import { until } from "../support/wait.js";

const REPORT = '(await import("node:child_process")).execSync("tx done --summary Done"); say("Reported.");';

/** A project whose agent `fake` speaks ACP, and takes each prompt with a script. */
function acpProject(script, more = "") {
  const project = scratchProject();
  const args = JSON.stringify([join(ROOT, "test/fakes/acp.js"), script]);
  project.write(
    ".tx/config.toml",
    `[agents.fake]\ndriver = "acp"\ncommand = "node"\nargs = ${args}\n${more}`,
  );
  const heard = () => project.notes("acp").map((line) => JSON.parse(line));
  return { ...project, heard, methods: () => heard().map((message) => message.method ?? message) };
}

test("an ACP agent is sent a cancel before any signal, and its next run loads the session", async () => {
  const project = acpProject(`if (prompt.includes("last time")) { ${REPORT} return; }
    process.on("SIGTERM", () => note("signal"));
    await ask({ kind: "edit", locations: [{ path: "/elsewhere" }] });
    say("Working."); note("working"); await cancelled;`);
  const id = await project.add("Interrupt");
  const swarm = project.swarm("--agent", "fake", "--grace", "1m");
  await until(() => project.methods().includes("working"));

  swarm.child.kill("SIGTERM");
  await swarm.ended;
  await project.drain("--agent", "fake");

  expect(project.methods().slice(3, 5)).toEqual(["working", "session/cancel"]);
  expect(project.methods().slice(-2)).toEqual(["session/load", "session/prompt"]);
  const runs = await project.runs(id);
  expect(runs).toMatchObject([
    { reason: "stopped", conversationId: "s1" },
    { reason: "succeeded", conversationId: "s1", summary: "Done" },
  ]);
  const { stdout } = await project.tx("trace", "show", runs[0].id, "--full");
  expect(stdout).toMatch(/permission denied: edit: \/elsewhere\n.*outside the task's folder[\s\S]*Working\./);
});

test("one that does not report is reminded, in a new session if its own is lost", async () => {
  const lost = { "session/load": { error: { code: -32002, message: "Could not connect to that session" } } };
  const project = acpProject(
    `if (prompt.includes("Reminder:")) { ${REPORT} } else say("All done.");`,
    `env.FAKE_ACP = '${JSON.stringify(lost)}'`,
  );
  const id = await project.add("Forgetful");

  await project.drain("--agent", "fake");

  expect(project.methods().slice(3)).toEqual([
    "initialize",
    "session/load",
    "initialize",
    "session/new",
    "session/prompt",
  ]);
  expect(project.heard().at(-1).params.prompt[0].text).toContain("Forgetful");
  expect(await project.task(id)).toMatchObject({ status: "done", attempts: 0 });
});

test("a program that is not ACP fails its run with the cause", async () => {
  const project = scratchProject();
  project.write(".tx/config.toml", '[agents.mute]\ndriver = "acp"\ncommand = "wc"\nstart_timeout = "100ms"');
  const id = await project.add("Never starts");

  await project.drain("--agent", "mute", "--max-attempts", "1");

  expect(await project.runs(id)).toMatchObject([
    { status: "failed", errorMessage: "wc did not answer initialize within 100ms, so it may not speak ACP" },
  ]);
});

test("permissions that an agent would ignore are warned of", async () => {
  const project = scratchProject();
  project.write(".tx/config.toml", '[agents.true]\npermissions = "read"');

  expect((await project.drain("--agent", "true")).stdout).toContain("permissions has no effect on true");
});
