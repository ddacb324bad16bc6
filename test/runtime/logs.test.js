import { appendFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, scratchProject, TSX } from "../support/project.js";
import { linesOf, until } from "../support/wait.js";

const FULL = 10 * 1024 * 1024;

test("the logs of detached swarms rotate while they run, and three generations are kept", async () => {
  const project = scratchProject();
  const log = (name) => join(project.dir, ".tx/logs", name);
  const names = ["supervisor.log", "worker.out"];
  for (let swarms = 0; swarms < 2; swarms++)
    await project.json("worker", "start", "--detach", "--exec", "true");
  const work = async () => {
    const id = await project.add("Work");
    const hasEnded = (name) =>
      linesOf(log(name)).some((line) => line.includes(id) && line.includes("run.ended"));
    await until(() => names.every((name) => hasEnded(name) || hasEnded(`${name}.1`)));
    return id;
  };

  for (let round = 1; round <= 4; round++) {
    for (const name of names) appendFileSync(log(name), `round ${round}\n${"-".repeat(FULL)}\n`);
    await project.add("Work");
    await until(() => names.every((name) => linesOf(log(`${name}.1`)).includes(`round ${round}`)));
    await until(() => statSync(log("worker.out")).size < FULL);
  }
  const last = await work();

  for (const name of names) {
    const rounds = [1, 2, 3].map((age) =>
      linesOf(log(`${name}.${age}`)).filter((line) => line.startsWith("round")),
    );
    expect(rounds).toEqual([["round 4"], ["round 3"], ["round 2"]]);
    // Each line is whole, and no hole stands where the old ones were.
    expect(linesOf(log(name)).map((line) => JSON.parse(line).taskId)).toContain(last);
  }
  expect(readdirSync(log("")).filter((name) => !name.startsWith("."))).toHaveLength(8);
});

test("processes that fill one log together lose no line and no generation", async () => {
  const project = scratchProject();
  const [writers, lines, maxBytes] = [4, 3000, 36_000];
  // Ten bytes a line, so that all of it fits in the generations that are kept.
  project.write(
    "writer.mjs",
    `import { appendFileSync, readFileSync } from "node:fs";
    import { appendToLog } from ${JSON.stringify(join(ROOT, "runtime/supervisor/rotation.ts"))};
    appendFileSync("arrived", ".");
    while (readFileSync("arrived").length < ${writers}) await new Promise((resolve) => setTimeout(resolve, 1));
    for (let line = 0; line < ${lines}; line++)
      appendToLog("shared.log", process.argv[2] + String(line).padStart(8) + "\\n", ${maxBytes});`,
  );
  const start = (_, writer) => project.run(process.execPath, [TSX, "writer.mjs", String(writer)]).ended;
  for (const { code, stderr } of await Promise.all(Array.from({ length: writers }, start)))
    expect(code, stderr).toBe(0);

  const files = readdirSync(project.dir).filter((name) => name.startsWith("shared.log"));
  const written = files.flatMap((name) => linesOf(join(project.dir, name)));
  expect([written.length, new Set(written).size]).toEqual([writers * lines, writers * lines]);
  const rotated = files
    .filter((name) => name !== "shared.log")
    .map((name) => statSync(join(project.dir, name)).size);
  expect(rotated.length).toBeGreaterThan(0);
  expect(Math.min(...rotated)).toBeGreaterThanOrEqual(maxBytes);
});
