import { expect, test } from "vitest";
import { Git } from "../../workers/git/git.js";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { scratchProject, untilNote } from "../support/project.js";
import { txInTerminal } from "../support/terminal.js";
import { until } from "../support/wait.js";

const ONCE = ["--max-attempts", "1"];

async function refusal(project, ...args) {
  const { code, stderr } = await project.tx(...args, "--json");
  expect(code).toBe(1);
  const { message, hint } = JSON.parse(stderr).error;
  return `${message} / ${hint}`;
}

test("diff shows work while it is done, after it has failed, and after it has landed and been rebased", async () => {
  const project = gitProject();
  const id = await project.add("a");
  const diff = () => project.json("diff", id);
  expect(await refusal(project, "diff", id)).toMatch(/has not run yet.*tx why/);

  const swarm = project.swarm(
    "--drain",
    ...ONCE,
    "--exec",
    `echo one > a; echo yes > "$NOTES/wrote"; ${untilNote("go")}; exit 1`,
  );
  await until(() => project.notes("wrote").length > 0);
  expect(await diff()).toMatchObject({ state: "draft", diff: expect.stringContaining("+one") });
  project.note("go");
  await swarm.ended;
  expect(await diff()).toMatchObject({ state: "draft", diff: expect.stringContaining("+one") });
  expect(await refusal(project, "revert", id)).toMatch(/has not landed.*tx cancel/);

  project.commit({ mine: "mine\n" });
  await project.json("retry", id);
  await project.drain("--exec", "git add -A; git commit -qm First; echo two > b");
  project.git("rebase", "--quiet", "--force-rebase", "--ignore-date", "--signoff", "--root");
  project.commit({ later: "later\n" });

  const landed = await diff();
  expect(landed.state).toBe("landed");
  expect(landed.diff.match(/^\+\w+$/gm)).toEqual(["+one", "+two"]);
  expect((await project.json("trace", "show", id)).run.status).toBe("completed");
});

test("diff goes through git's pager in git's colours, and a file's escape codes do not", async () => {
  const project = gitProject();
  const id = await project.add("a");
  await project.drain("--exec", String.raw`printf '\033[8mhidden\n' > a`);
  project.git("config", "core.pager", 'tee "$NOTES/paged"');
  project.git("config", "color.diff.new", "magenta");

  await txInTerminal(project, ["diff", id]).ended;

  expect(project.notes("paged")).toContain("\x1b[35m+\\u001b[8mhidden\x1b[m");
  expect((await project.tx("diff", id)).stdout).toMatch(/^diff --git a\/a b\/a\n.*\n\+\\u001b\[8mhidden\n$/s);
});

test("diff stops reading a patch at its limit", async () => {
  const project = gitProject();
  const id = await project.add("a");
  await project.drain(...ONCE, "--exec", "seq 1500000 > long; exit 1");

  const { diff, isCut, base, head } = await project.client.tasks.diff(id);
  const git = new Git({ cwd: project.dir, maxOutput: 1000 });
  const start = await git.run(["diff", base, head]);

  expect([diff.length, isCut]).toEqual([8 * 2 ** 20, true]);
  expect([start.length < 2 ** 20, diff.startsWith(start)]).toEqual([true, true]);
  expect(await git.run(["rev-parse", head])).toBe(head);
  await expect(git.run(["diff", "nothing"])).rejects.toThrow("git diff failed");
});

test("retry tells the agent a note, can change the agent, and takes all that failed or none", async () => {
  const project = scratchProject();
  project.write(
    ".tx/config.toml",
    `[agents.other]\ncommand = "sh"\nargs = ["-c", 'cat >> "$NOTES/prompts"']\n`,
  );
  const [first, second, asking] = [await project.add("1"), await project.add("2"), await project.add("3")];
  await project.client.tasks.ask(asking, "Which?");
  await project.drain(...ONCE, "--exec", "exit 1");

  expect(await refusal(project, "retry", first, asking)).toMatch(/waits for an answer.*tx answer/);
  expect(await refusal(project, "retry", first, "--agent", "otter")).toContain("did you mean `other`");
  expect(await refusal(project, "retry")).toContain("--all");
  expect((await project.task(first)).status).toBe("needs_review");

  const retried = await project.json("retry", "--all", "--note", "Mind the $HOME", "--agent", "other");
  await project.drain("--exec", "exit 1");

  expect(retried.map(({ id }) => id).sort()).toEqual([first, second].sort());
  expect(project.notes("prompts").filter((line) => line === "- Mind the $HOME")).toHaveLength(2);
  expect(await refusal(project, "retry", first)).toMatch(/is done.*tx revert/);
  expect(await refusal(project, "diff", first)).toMatch(/no folder of its own.*tx trace show/);
  expect(await project.json("retry", "--all")).toEqual([]);
});

test("a fresh retry starts from a clean folder, and the old work stays on a branch", async () => {
  const project = gitProject({ ".gitignore": "junk\n" });
  const id = await project.add("a");
  await project.drain(...ONCE, "--exec", "echo old > old; touch junk; exit 1");

  await project.json("retry", id, "--fresh");
  const { code } = await project.drain(
    ...ONCE,
    "--exec",
    `test ! -e old && test ! -e junk && ${WRITE_OWN_FILE}`,
  );

  const [kept] = project.branches().filter((name) => name !== "main");
  expect(code).toBe(0);
  expect(project.files()).toEqual([".gitignore", "a.txt"]);
  expect(project.git("show", `${kept}:old`)).toBe("old");
  expect((await project.tx("history", id)).stdout).toContain(kept);
});

test("cancel stops a run and keeps its work, and with --cascade takes what waits for it", async () => {
  const project = gitProject();
  const id = await project.add("a");
  const next = await project.add("b", { blockedBy: [id] });
  const last = await project.add("c", { blockedBy: [next] });
  const swarm = project.swarm("--drain", "--exec", `${WRITE_OWN_FILE}; echo yes > "$NOTES/wrote"; sleep 600`);
  await until(() => project.notes("wrote").length > 0);

  const { stderr } = await project.tx("cancel", id);
  await swarm.ended;

  expect(stderr).toContain(`tx cancel ${id} --cascade`);
  expect((await project.json("diff", id)).stat).toContain("a.txt");
  expect((await project.task(next)).status).toBe("backlog");
  expect(await project.json("cancel", id, "--cascade")).toMatchObject(
    [id, next, last].map((one) => ({ id: one, status: "cancelled" })),
  );
});

test("revert lands through the checks with no swarm, names what built on it, and can be undone by a retry", async () => {
  const project = gitProject();
  const id = await project.add("a");
  const builder = await project.add("b", { blockedBy: [id] });
  await project.add("c");
  await project.drain("--exec", WRITE_OWN_FILE, "--verify", 'ls >> "$NOTES/checked"');
  const waiting = await project.add("d", { blockedBy: [id] });
  project.note("checked");

  const reverted = await project.json("revert", id);

  expect(reverted).toMatchObject({
    task: { status: "cancelled" },
    commit: project.git("rev-parse", "main"),
    builtOn: [{ id: builder }],
  });
  expect(project.notes("checked")).toEqual(["README.md", "b.txt", "c.txt"]);
  expect([project.subjects().at(-1), project.has("a.txt"), project.branches()]).toEqual([
    'Revert "a"',
    false,
    ["main"],
  ]);
  expect((await project.task(waiting)).isReady).toBe(false);
  expect((await project.json("report")).landed.filter(({ isReverted }) => isReverted)).toMatchObject([
    { id },
  ]);
  expect(await refusal(project, "revert", id)).toContain("reverted already");

  await project.json("retry", id);
  await project.drain("--exec", WRITE_OWN_FILE);
  expect(project.files()).toEqual(["README.md", "a.txt", "b.txt", "c.txt", "d.txt"]);
  expect((await project.json("revert", id)).task.status).toBe("cancelled");
});

test("a revert that conflicts changes nothing, and says whose work is in the way", async () => {
  const project = gitProject();
  const [id, later] = [await project.add("one", { score: 1 }), await project.add("two")];
  await project.drain("--exec", 'echo "$TX_TASK_TITLE" > shared');
  const state = async () => [
    project.git("for-each-ref"),
    await project.json("list"),
    project.worktreeCount(),
  ];
  const before = await state();

  expect(await refusal(project, "revert", id)).toMatch(
    new RegExp(`conflicts with later changes to shared.*${later}`),
  );
  expect(await state()).toEqual(before);
  expect(await refusal(project, "cancel", id)).toMatch(/is done.*tx revert/);
});

test("beside a swarm, a revert that fails its check costs no agent's run until a person asks", async () => {
  const project = gitProject();
  const id = await project.add("a");
  const agent =
    'echo "$TX_TASK_TITLE" >> "$NOTES/ran"; if [ "$TX_TASK_TITLE" = a ]; then touch a.txt; else touch instead; fi';
  project.swarm(
    "--exec",
    agent,
    "--verify",
    "test -e a.txt || test -e instead || { echo 'Error: a is needed'; exit 1; }",
  );
  await until(async () => (await project.task(id)).status === "done");

  expect(await refusal(project, "revert", id)).toMatch(/did not land.*a is needed.*tx retry/s);

  const [failure] = (await project.json("report")).failed;
  expect(failure).toMatchObject({ title: 'Revert "a"', lines: ["Error: a is needed"] });
  expect([project.notes("ran"), (await project.task(id)).status]).toEqual([["a"], "done"]);

  await project.json("retry", failure.id);
  await until(async () => (await project.task(id)).status === "cancelled");
  expect(project.files()).toEqual(["README.md", "instead"]);
});

test("a revert reaches the remote that the work landed on", async () => {
  const project = gitProject();
  project.git("init", "--quiet", "--bare", "../origin.git");
  project.git("remote", "add", "origin", `${project.base}/origin.git`);
  project.git("push", "--quiet", "origin", "main");
  const id = await project.add("a");
  await project.drain("--exec", WRITE_OWN_FILE, "--remote", "origin");

  await project.json("revert", id);

  const onRemote = (...args) => project.git("-C", "../origin.git", ...args);
  expect(onRemote("log", "--format=%s", "main")).toBe('Revert "a"\na\nStart');
  expect(onRemote("for-each-ref", "--format=%(refname)")).toBe("refs/heads/main");
});

test("a choice is answered by its number, and anything else in words", async () => {
  const project = scratchProject();
  const id = await project.add("a");
  const answer = async (text) => {
    await project.json("ask", "Which port?", "--task", id, "--choice", "80, as now", "--choice", "3000");
    return (await project.json("answer", id, text)).answer;
  };

  expect([await answer("1"), await answer("8080"), await answer("neither")]).toEqual([
    "80, as now",
    "8080",
    "neither",
  ]);
  await expect(answer("3")).rejects.toThrow("there is no choice 3");
  expect((await project.tx("attention")).stdout).toContain("2. 3000");
  expect((await project.tx("history", id)).stdout).toContain("Which port?  1. 80, as now  2. 3000");
});

test("a review says that its diff is cut", async () => {
  const project = gitProject();
  const id = await project.add("a");
  await project.drain(
    "--land",
    "review",
    "--exec",
    "for n in 1 2 3; do yes $n$(printf %0999d 0) | head -3000 > long$n; done",
  );

  expect((await project.client.reviews.diff(id)).isCut).toBe(true);
  expect((await project.tx("review", "diff", id)).stdout.slice(-300)).toContain("cut at 8 MB");
});
