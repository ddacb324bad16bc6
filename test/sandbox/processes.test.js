import { describe, expect, test } from "vitest";
import { processTable } from "../../workers/processes/table.js";
import { gitProject } from "../support/git-project.js";
import { HAS_SANDBOX } from "../support/sandbox.js";
import { until } from "../support/wait.js";

const processesOf = ({ id }) =>
  processTable.marked(processTable.list(), { tag: `TX_RUN_ID=${id}`, outputs: [] });
/** It takes a while to tidy up, after the shell above it has gone. */
const TIDY = `sh -c 'trap "sleep 0.5; touch $NOTES/tidied; exit" TERM; touch $NOTES/begun; while :; do sleep 0.1; done'; true`;
const withNotes = (project) => ["--sandbox", "--allow-write", project.env.NOTES, "--allow-env", "NOTES"];

describe.skipIf(!HAS_SANDBOX)("processes in a sandbox", () => {
  test.each(["headless", "pty", "tmux"])(
    "land their work in %s mode, and leave nothing behind",
    async (mode) => {
      const project = gitProject();
      const id = await project.add("Mode");
      const script = "(setsid sleep 600 &); tty > seen.txt; true";

      expect((await project.drain("--sandbox", "--mode", mode, "--exec", script)).code).toBe(0);

      expect(project.git("show", "main:seen.txt")).toMatch(mode === "headless" ? /not a tty/ : /^\/dev\//);
      expect(processesOf((await project.runs(id))[0])).toEqual([]);
    },
  );

  test("have their grace when they stall", async () => {
    const project = gitProject();
    const id = await project.add("Stall");

    await project.drain(...withNotes(project), "--exec", TIDY, "--idle-timeout", "3s", "--max-attempts", "1");

    expect([(await project.runs(id))[0].reason, project.has("../tmp/tidied")]).toEqual(["stalled", true]);
  });

  test("are ended by the lifeline, with grace, when the supervisor is killed", async () => {
    const project = gitProject();
    await project.add("Orphan");
    const swarm = project.swarm(...withNotes(project), "--exec", TIDY);
    await until(() => project.has("../tmp/begun"));
    const [run] = await project.running();

    swarm.child.kill("SIGKILL");

    await until(() => processesOf(run).length === 0);
    expect(project.has("../tmp/tidied")).toBe(true);
    expect((await project.drain("--sandbox", "--exec", "touch done.txt")).code).toBe(0);
  });

  test("are said to have been killed, when they were", async () => {
    const project = gitProject();
    const id = await project.add("Killed");

    await project.drain("--sandbox", "--exec", "kill -9 $$", "--max-attempts", "1");
    expect((await project.runs(id))[0].errorMessage).toBe("was killed by SIGKILL");
  });

  test("can start, says tx doctor", async () => {
    const project = gitProject();
    await project.add("One");
    expect((await project.json("doctor")).checks).toContainEqual({
      name: "sandbox",
      status: "ok",
      message: "it starts",
    });
  });
});

describe.each([[[]], ...(HAS_SANDBOX ? [[["--sandbox"]]] : [])])("--max-memory %s", (flags) => {
  const HOLD = `node -e 'const held = Buffer.alloc(200e6, 1); setTimeout(() => held, 600e3)'`;

  test("stops a run whose processes pass it together, and tells the next", async () => {
    const project = gitProject();
    const id = await project.add("Greedy");
    const script = `if [ $TX_ATTEMPT = 1 ]; then ${HOLD} & setsid ${HOLD} & wait; else cp $TX_PROMPT_FILE told.txt; fi`;

    expect((await project.drain(...flags, "--max-memory", "380MB", "--exec", script)).code).toBe(0);

    const [first] = await project.runs(id);
    expect([first.reason, processesOf(first)]).toEqual(["memory_limit", []]);
    expect(project.git("show", "main:told.txt")).toMatch(
      /holding \d+ MB of memory, where --max-memory allows 380 MB/,
    );
  });

  test("fails a check that passes it", async () => {
    const project = gitProject();
    const id = await project.add("Greedy check", { verify: HOLD });

    await project.drain(...flags, "--max-memory", "180MB", "--exec", "touch made.txt", "--max-attempts", "1");
    expect((await project.runs(id))[0]).toMatchObject({
      reason: "verify_failed",
      errorMessage: expect.stringContaining("--max-memory"),
    });
  });
});
