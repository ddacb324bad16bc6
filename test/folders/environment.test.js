import { expect, test } from "vitest";
import { folderProject } from "../support/folders.js";
import { isAlive, until } from "../support/wait.js";

test("agents that run at once, in one swarm or two, have slots and ports of their own", async () => {
  const project = folderProject();
  for (const title of ["a", "b", "c"]) await project.add(title);
  const agent = `echo "$TX_SLOT $TX_PORT $TX_PROJECT_DIR" >> "$NOTES/given"
    until [ "$(wc -l < "$NOTES/given")" -ge 3 ]; do sleep 0.05; done`;

  await Promise.all([project.work(agent, "-n", "2"), project.work(agent)]);

  const given = project.notes("given").map((line) => line.split(" "));
  const ports = given.map(([, port]) => Number(port)).sort((a, b) => a - b);
  expect(new Set(given.map(([slot]) => Number(slot))).size).toBe(3);
  expect(Math.min(ports[1] - ports[0], ports[2] - ports[1])).toBeGreaterThanOrEqual(10);
  expect(given.map(([, , root]) => root)).toEqual(Array(3).fill(project.dir));
});

test("an agent's git opens no editor and asks for no password, whatever the user has set", async () => {
  const project = folderProject();
  project.program("ask", 'echo "$*" >> "$NOTES/asked"; exit 1');
  Object.assign(project.env, { EDITOR: "ask", GIT_EDITOR: "ask", GIT_ASKPASS: "ask", SSH_ASKPASS: "ask" });
  project.sh("for key in core.editor sequence.editor core.askPass core.pager; do git config $key ask; done");
  await project.add("Work");

  await project.finish(`echo > work; git add work; git commit -qem Work; git rebase -qi HEAD^
    git var GIT_PAGER > "$NOTES/pager"
    printf 'protocol=https\\nhost=example.invalid\\n' | git -c credential.helper= credential fill 2> "$NOTES/refusal" || true`);

  expect([project.notes("asked"), project.notes("pager")]).toEqual([[], ["cat"]]);
  expect(project.notes("refusal").join()).toContain("terminal prompts disabled");
});

test("variables lead into the task's folder where they can, and the user hears of the rest and of unseen edits", async () => {
  const project = folderProject({ ".gitignore": "data/\n", "tools/greet": "", "plan.md": "old\n" });
  project.write("data/rows.csv", "1\n");
  project.write("plan.md", "new\n");
  project.write("sketch.md", "");
  project.write("given.env", "");
  Object.assign(project.env, {
    TOOL_PATH: `/usr/share:${project.dir}/tools`,
    DATA_FILE: `${project.dir}/data/rows.csv`,
    NEIGHBOUR: `${project.dir}-other/tools`,
  });
  await project.add("Work");

  const said = await project.finish(
    'printf "%s\\n" "$PWD" "$TOOL_PATH" "$DATA_FILE" "$NEIGHBOUR" "$(cat plan.md)" > "$NOTES/seen"',
    ...["--copy", "*.env"],
  );

  const [folder, ...seen] = project.notes("seen");
  expect(seen).toEqual([`/usr/share:${folder}/tools`, project.env.DATA_FILE, project.env.NEIGHBOUR, "old"]);
  expect(said).toMatch(/DATA_FILE leads into your checkout/);
  expect(said).toMatch(/will not see what you have not committed: plan\.md\b.*sketch\.md/);
  expect(said).not.toMatch(/TOOL_PATH|NEIGHBOUR|given\.env/);
});

test("a process that spare names outlives its run and its swarm, and no other does", async () => {
  const project = folderProject();
  project.write(".tx/config.toml", '[worker]\nspare = ["*/build-server --port ?"]\n');
  project.program("build-server", 'echo $$ > "$NOTES/$1"; while sleep 0.2; do :; done');
  await project.add("Work");

  await project.finish(`build-server --port 7 > /dev/null 2>&1 &
    build-server --once > /dev/null 2>&1 &
    until [ -s "$NOTES/--port" ] && [ -s "$NOTES/--once" ]; do sleep 0.05; done`);

  await until(() => !isAlive(project.notes("--once")[0]));
  expect(isAlive(project.notes("--port")[0])).toBe(true);
});
