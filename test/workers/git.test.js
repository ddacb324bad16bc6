import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { Git } from "../../workers/git/git.js";
import { processTable } from "../../workers/processes/table.js";
import { gitProject } from "../support/git-project.js";
import { until } from "../support/wait.js";

const AWKWARD = `'; touch pwned; '$(touch pwned)\`touch pwned\` \\n \\c \\0101 %s "é🦊" \n} \\`;

function gitIn(project, options) {
  const git = new Git({ cwd: project.dir, ...options, env: { ...project.env, ...options?.env } });
  return { git, shell: (script, input) => git.attempt(["-c", `alias.do=!${script}`, "do"], input) };
}

test("arguments, variables and input reach git byte for byte, and none is run", async () => {
  const project = gitProject();
  const { git, shell } = gitIn(project, { env: { ODD: AWKWARD } });
  const input = `${AWKWARD}\x001\0`.repeat(5000);
  const hash = createHash("sha1")
    .update(`blob ${Buffer.byteLength(input)}\0${input}`)
    .digest("hex");

  expect(await git.run(["-c", `odd.value=${AWKWARD}`, "config", "odd.value"])).toBe(AWKWARD);
  expect((await shell('printf %s "$ODD"')).stdout).toBe(AWKWARD);
  expect(await git.run(["hash-object", "-w", "--stdin"], input)).toBe(hash);
  expect(await git.run(["cat-file", "blob", hash])).toBe(input);
  expect(project.has("pwned")).toBe(false);
});

test("a command's variables, input and complaint do not reach the next", async () => {
  const project = gitProject();
  const first = await gitIn(project, { env: { ONCE: "1" } }).shell("echo no >&2; exit 3", "unread");
  const second = await gitIn(project).shell('echo "[$ONCE]"; cat; exit 4');

  expect([first.complaint, second]).toEqual(["no", { ok: false, stdout: "[]\n", complaint: "[]" }]);
});

test("one that overruns is ended, even if it ignores SIGTERM, and the next works", async () => {
  const { git, shell } = gitIn(gitProject(), { timeoutMs: 1500 });
  const { ok, stdout, complaint } = await shell("trap '' TERM; echo $$; exec sleep 60");

  expect([ok, complaint]).toEqual([false, expect.stringContaining("took too long")]);
  await until(() => processTable.find(Number(stdout))?.state !== "running");
  expect(await git.with({ timeoutMs: undefined }).run(["log", "--format=%s"])).toBe("Start");
});

test("a command whose shell is killed is not over until git is", async () => {
  const project = gitProject();
  const { shell } = gitIn(project);
  const reply = shell(
    'echo $PPID >> "$NOTES/git"; until [ -e "$NOTES/go" ]; do sleep 0.05; done; touch last',
  );
  const runner = await until(() => {
    const [pid] = project.notes("git");
    return pid && processTable.find(Number(pid)).group;
  });

  process.kill(runner, "SIGKILL");
  await until(() => !processTable.find(runner));
  project.note("go");

  expect([(await reply).ok, project.has("last")]).toEqual([false, true]);
});
