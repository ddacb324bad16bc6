import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { gitProject, withRepository } from "../support/git-project.js";
import { untilNote } from "../support/project.js";

const token = () => `ghp_${randomBytes(18).toString("hex").replace(/(.)\1/g, "$1Z")}`;
const WORK = 'echo work > "$TX_TASK_TITLE.txt"';

/** Each agent does its work and one thing more, and undoes that when it has been told of it. */
const MENDABLE = {
  secret: [`echo "token = '${token()}'" > deploy.py`, "rm deploy.py", "deploy.py holds a GitHub token"],
  env: [
    `echo "DB_PASSWORD=k3J9x7Qm2Lp8Vw4z" > prod.env`,
    "echo prod.env > .gitignore",
    "prod.env holds a secret as DB_PASSWORD",
  ],
  huge: ["head -c 300000 /dev/zero > dump", "rm dump", "dump is 0.3 MB"],
  link: ["ln -s ../../outside up", "rm up", "the link up leads out"],
  generated: ["mkdir junk; (cd junk; seq 1000 | xargs touch)", "rm -r junk", "most of them in junk/"],
  markers: [
    String.raw`printf '<<<<<<< a\n1\n=======\n2\n>>>>>>> b\n' > merged.c`,
    "echo 1 > merged.c",
    "merged.c has conflict markers",
  ],
  stash: [
    "echo more > stashed.c; git add stashed.c; git stash -q",
    "git stash pop",
    "stashed.c is left in a stash",
  ],
  branch: [
    "git switch -qc side; echo more > side.c; git add side.c; git commit -qm Side; git switch -q -",
    "git checkout side -- side.c",
    "side.c is left on the branch side",
  ],
  worktree: [
    'git worktree add -q --detach "$NOTES/own"; echo more > "$NOTES/own/apart.c"',
    'mv "$NOTES/own/apart.c" .',
    "apart.c is left in the worktree",
  ],
  ignored: [
    "mkdir -p src/lib; echo code > src/lib/needed.js",
    "git add -f src/lib",
    "git ignores src/lib/needed.js",
  ],
};

function agentFor(pick) {
  const branches = Object.entries(MENDABLE).map(([title, steps]) => `${title}) ${pick(steps)};;`);
  return `cp "$TX_PROMPT_FILE" "$NOTES/$TX_TASK_TITLE"; case $TX_TASK_TITLE in ${branches.join("\n")} esac; ${WORK}`;
}

async function withEachFault() {
  const project = gitProject({
    ".tx/config.toml": '[worker]\nmax_file_size = "200KB"\n',
    "src/.gitignore": "lib/\n",
  });
  const ids = {};
  for (const title of Object.keys(MENDABLE)) ids[title] = await project.add(title);
  return { ...project, ids };
}

describe("what an agent can mend", () => {
  test("goes back to it in plain words, and only the mended work lands", async () => {
    const project = await withEachFault();

    const { code } = await project.drain(
      "-n",
      "3",
      "--exec",
      agentFor(([spoil, mend]) => `if [ $TX_ATTEMPT = 1 ]; then ${spoil}; else ${mend}; fi`),
    );

    for (const [title, [, , told]] of Object.entries(MENDABLE))
      expect(project.notes(title).join("\n")).toContain(told);
    const ever = project.git("log", "--format=", "--name-only", "main").split("\n");
    expect([code, ever.filter((path) => !path.endsWith(".txt")).sort()]).toEqual([
      0,
      [
        ".gitignore",
        ".tx/config.toml",
        "apart.c",
        "merged.c",
        "side.c",
        "src/.gitignore",
        "src/lib/needed.js",
        "stashed.c",
      ],
    ]);
  });

  test("waits for a person if the agent leaves it, and lands when they approve", async () => {
    const project = await withEachFault();

    const { code, events } = await project.drain(
      "-n",
      "3",
      "--exec",
      agentFor(([spoil]) => `[ $TX_ATTEMPT != 1 ] || { ${spoil}; }`),
    );

    expect([code, events("run.started").length, project.subjects()]).toEqual([1, 20, ["Start"]]);
    for (const { task, findings } of await project.json("review", "list"))
      expect(findings).toEqual([expect.stringContaining(MENDABLE[task.title][2])]);
    expect((await project.json("attention")).map(({ kind }) => kind)).toEqual(Array(10).fill("review"));

    await project.json("review", "approve", project.ids.huge);
    expect(project.files()).toEqual(expect.arrayContaining(["dump", "huge.txt"]));
  });

  test("is kept out of history, though a later commit of the agent's has removed it", async () => {
    const project = gitProject();
    const secret = token();
    await project.add("a");
    await project.drain(
      "--exec",
      `echo ${secret} > key; git add key; git commit -qm Oops; git rm -q key; ${WORK}; git add a.txt; git commit -qm Work`,
    );
    expect([project.files(), project.git("log", "-p", "main").includes(secret)]).toEqual([
      ["README.md", "a.txt"],
      false,
    ]);
  });

  test("is not pushed while it holds a secret, which even a fixture may not if it is the user's own", async () => {
    const project = gitProject(undefined, { env: { SERVICE_TOKEN: "q8Zr2Lx7Vb4Nc9Md1Kp6" } });
    project.git("clone", "--quiet", "--bare", ".", "../remote.git");
    project.git("remote", "add", "origin", "../remote.git");
    await project.add("a");

    const { stdout } = await project.drain(
      "--remote",
      "origin",
      "--exec",
      'mkdir -p test; echo "$SERVICE_TOKEN" > test/recorded.json',
    );

    expect([stdout.includes("one of the user's own secrets"), stdout.includes("q8Zr2")]).toEqual([
      true,
      false,
    ]);
    expect(project.git("ls-remote", "--heads", "origin").split("\n")).toHaveLength(1);
  });
});

describe("a model that changes nothing", () => {
  const noChange = 'execFileSync("tx", ["done", "--no-change"], { stdio: "ignore" })';
  const model = (report) =>
    withRepository(
      fakeClaudeProject(
        `const { execFileSync } = await import("node:child_process"); init(); say("Hi."); ${report}; result();`,
      ),
    );

  test("is told so once, and is done when it says that it meant to", async () => {
    const project = model(`launch === 1 ? report() : ${noChange}`);
    const id = await project.add("Look into it");
    await project.drain();
    expect(project.launches()[1].prompt).toContain("it changes no file");
    expect(await project.task(id)).toMatchObject({
      status: "done",
      runs: [{ commit: null }, { reason: "inspection_failed" }],
    });
  });

  test("is held for a person if it never does", async () => {
    const project = model("report()");
    const id = await project.add("Add a feature");
    await project.drain();
    expect([await project.task(id), project.launches().length]).toMatchObject([
      { status: "review", statusReason: "its work is held: it changes no file" },
      2,
    ]);
  });
});

describe("only a person can pass", () => {
  test("a change to a protected file, though a new one lands", async () => {
    const project = gitProject({ "checks/one.sh": "true\n", "checks/two.sh": "true\n" });
    for (const title of ["rm checks/one.sh", "echo : > checks/two.sh", "echo true > checks/new.sh"])
      await project.add(title);

    const { events } = await project.drain(
      "--protect",
      "checks/*.{sh,py}",
      "--exec",
      'eval "$TX_TASK_TITLE"',
    );

    expect(events("run.ended").map(({ message }) => message)).toEqual([
      "its work is held: it changes protected files: checks/one.sh (deleted)",
      "its work is held: it changes protected files: checks/two.sh",
      "landed on main",
    ]);
  });

  test("work that was partly written in the user's checkout, whose own edits hold nothing up", async () => {
    const project = gitProject();
    const [stray, sound] = [await project.add("stray"), await project.add("sound")];
    const agent = `${WORK}; [ $TX_TASK_TITLE = sound ] || echo half | tee "$TX_PROJECT_DIR/half.c"; ${untilNote("go")}`;
    project.write(
      "../tmp/agent.sh",
      `[ $TX_TASK_TITLE = sound ] || echo "writing $TX_PROJECT_DIR/half.c"; ${agent}`,
    );
    const swarm = project.swarm("--drain", "-n", "2", "--exec", 'sh "$NOTES/agent.sh"');
    await project.running(2);
    project.write("README.md", "The user's own edit\n");
    project.note("go");
    await swarm.ended;

    expect([await project.task(stray), await project.task(sound)]).toMatchObject([
      { status: "review", statusReason: expect.stringContaining("written half.c in your checkout") },
      { status: "done" },
    ]);
  });
});

test("ordinary work is not held", async () => {
  const many = Object.fromEntries(
    Array.from({ length: 1100 }, (_, index) => [`old/${index}.js`, `export default ${index};\n`]),
  );
  const project = gitProject({
    ...many,
    "old/key.js": `const key = "${token()}";\n`,
    "src/app.ts": "",
    ".gitignore": "dist/\nlib/\n*.log\n",
  });
  const work = {
    rename: "mv old new; sed -i.bak s/export/EXPORT/ new/*.js; echo >> new/key.js; rm new/*.bak",
    lock: `echo '"js-tokens": { "integrity": "sha512-${randomBytes(64).toString("base64")}" }' > deps.lock`,
    fixture: `mkdir test; echo ${token()} > test/key.txt; echo API_KEY=your-key-here > .env.example`,
    build: `mkdir dist lib; echo 1 > dist/main.js; echo 1 > lib/app.js; echo 1 > run.log; ln -s ../README.md src/readme`,
    retry: "echo first > retry.c; git stash -qu; echo second > retry.c",
  };
  for (const script of Object.values(work)) await project.add(script);

  const { events } = await project.drain("--max-attempts", "1", "--exec", 'eval "$TX_TASK_TITLE"');

  expect(events("run.ended").map(({ message }) => message)).toEqual(Array(5).fill("landed on main"));
});
