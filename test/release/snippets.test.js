import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { startGitHub } from "../support/github.js";
import { linkPackages, SNIPPETS, unprinted } from "../support/manual.js";
import { freshSchema } from "../support/postgres.js";
import { ROOT, withTxOnPath } from "../support/project.js";
import { HAS_SANDBOX } from "../support/sandbox.js";
import { startServer } from "../support/server.js";
import { until } from "../support/wait.js";

const WORK = 'init(); fs.writeFileSync(env.TX_TASK_TITLE, ""); report(); result();';

/** A user's repository, with tx installed and a claude that does each task by making a file. */
function usersProject() {
  const project = gitProject({ "package.json": '{ "type": "module", "scripts": { "test": "ls *schema" } }' });
  const env = withTxOnPath(project);
  linkPackages(project, { effect: "node_modules/effect", "@types": "node_modules/@types" });
  project.write("../bin/claude", `#!/bin/sh\nexec node ${ROOT}test/fakes/claude.js '${WORK}' "$@"`, 0o755);
  project.write("../home/.npmrc", "update-notifier=false\noffline=true\n");

  const start = (script) => project.run("sh", ["-ec", script], { env });
  const shell = async (script) => {
    const { code, stdout, stderr } = await start(script).ended;
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  const compile = (code) => {
    project.write("main.ts", code);
    return shell(
      `${ROOT}node_modules/.bin/tsc --strict --skipLibCheck --types node --module nodenext --target es2022 main.ts`,
    );
  };
  const statuses = async () => (await project.client.tasks.list()).map(({ status }) => status);
  return {
    ...project,
    startShell: start,
    shell,
    compile,
    statuses,
    program: (code) => compile(code).then(() => shell("node main.js")),
  };
}

async function worksOnATask(code, { add, program, statuses }) {
  await add("One");
  await program(code);
  expect(await statuses()).toEqual(["done"]);
}

/** How each of the manual's blocks is tried. Where one names a server, that is replaced with the test's own. */
const TRIALS = {
  "README sh 2": async (code, { shell, subjects, read }) => {
    expect(await shell(code)).toMatch(/So far: 3 landed.*run-\w+ completed in/s);
    expect(JSON.parse(read(".mcp.json")).mcpServers).toHaveProperty("tx");
    expect(subjects().sort()).toEqual([
      "Add the log-in endpoint",
      "Add the sign-up endpoint",
      "Design the user schema",
      "Start",
    ]);
  },
  "README ts 1": worksOnATask,
  "sdk ts 1": worksOnATask,
  "sdk ts 2": async (code, { program, statuses }) => {
    await program(code);
    expect(await statuses()).toEqual(["done"]);
  },
  "sdk ts 3": async (code, { program, statuses }) => {
    await program(code);
    expect(await statuses()).toEqual([]);
  },
  "sdk ts 4": async (code, { program }) => expect(await program(code)).toContain("Write the docs"),

  "configuration toml 1": async (code, { write, shell }) => {
    write(".tx/config.toml", code);
    expect(await shell("tx worker start --drain --json")).toContain('"workers":5');
  },
  "code ts 1": (code) => expect(readFileSync(join(ROOT, "api/operations/specs.ts"), "utf8")).toContain(code),
  "code ts 2": (code) => expect(readFileSync(join(ROOT, "cli/commands/specs.ts"), "utf8")).toContain(code),
  "agents toml 1": async (code, { add, write, shell, statuses }) => {
    const work = '(await import("node:child_process")).execSync("touch made; tx done"); say("Done.")';
    write("../bin/my-agent", `#!/bin/sh\nexec node ${ROOT}test/fakes/acp.js '${work}'`, 0o755);
    write(".tx/config.toml", code);
    await add("Make it");
    await shell("tx worker start --drain --agent mine");
    expect(await statuses()).toEqual(["done"]);
  },
  "custom-agents sh 1": async (code, { commit, write, shell, read }) => {
    commit({ "agent.mjs": SNIPPETS.get("custom-agents js 1") });
    write(".tx/config.toml", SNIPPETS.get("custom-agents toml 1"));
    expect(unprinted(SNIPPETS.get("custom-agents text 1"), await shell(code))).toEqual([]);
    expect(read("CHANGES.md")).toBe("- Support dark mode\n");
  },
  "overnight sh 1": async (code, { add, write, shell, has, read }) => {
    write(".tx/config.toml", SNIPPETS.get("overnight toml 1"));
    await add("Design the schema");
    expect(await shell(code)).toContain("in the background");
    const notices = ".tx/logs/notices.jsonl";
    await until(() => has(notices) && read(notices).includes("The swarm has ended"));
    expect(await shell(SNIPPETS.get("overnight sh 2"))).toContain("1 landed");
  },
  "upgrading sh 1": async (code, { add, shell, has }) => {
    await add("One");
    await shell(code + SNIPPETS.get("upgrading sh 2"));
    expect(has("../before-upgrade.db")).toBe(true);
  },
  "agents sh 1": async (code, { add, write, startShell, statuses }) => {
    write("../bin/codex", "#!/bin/sh\nexit 1", 0o755);
    await add("One");
    startShell(`exec ${code}`);
    await until(async () => (await statuses())[0] === "done");
  },
  "review sh 1": async (code, project) => {
    const hub = await startGitHub(project);
    hub.addIssue({ title: "One", labels: ["ready"] });
    project.write("../bin/codex", '#!/bin/sh\ntx review approve "$TX_TASK_ID"', 0o755);
    await project.shell(code);
    expect(hub.requests).toMatchObject([
      { title: "One", body: expect.stringContaining("Approved by codex") },
    ]);
  },
  "security sh 1": async (code, { shell }) => {
    const started = await shell(`${code.trim()} --drain 2>&1 || true`);
    expect(started).toContain(HAS_SANDBOX ? "sandbox: runs may reach" : "the sandbox cannot start");
  },
  "security toml 1": async (code, { write, shell }) => {
    for (const path of [".npmrc", "Android/Sdk/.keep", ".cache/ms-playwright/.keep"])
      write(`../home/${path}`, "");
    write("../home/.config/tx/config.toml", code);
    const started = await shell("tx worker start --drain 2>&1 || true");
    expect(started).toContain(
      HAS_SANDBOX ? "github.com, *.example.com, localhost:5432" : "the sandbox cannot start",
    );
  },
  "http sh 1": async (code, project) => {
    const { url } = await startServer(project);
    await project.shell(code.replace("http://127.0.0.1:3456", url));
    expect(await project.statuses()).toEqual(["done"]);
  },
  "machines sh 1": async (code, { add, git, write, startShell }) => {
    const url = new URL(freshSchema(inject("postgres")));
    write("../home/.tx-password", decodeURIComponent(url.password));
    url.password = "";
    git("clone", "--quiet", "--bare", ".", "../remote.git");
    git("remote", "add", "origin", "../remote.git");
    await add("Shared");

    const swarm = startShell(code.replace(/postgres:\S+/, `'${url}'`));
    await until(() => swarm.child.exitCode !== null || git("-C", "../remote.git", "log").includes("Shared"));
    expect(swarm.child.exitCode, swarm.stderr).toBe(null);
  },
  "memory sh 1": async (code, { add, shell, write, read }) => {
    write("src/auth/hash.ts", "");
    await shell(code.replace("TASK", await add("Hash the passwords")));
    expect(read(".tx/context.md")).toContain("bcrypt");
  },
  "memory ts 1": async (code, { compile, shell }) => {
    await compile(code);
    expect(await shell("tx learning:search anything --retriever main.ts")).toContain("From my own index");
  },
  "people json 1": async (code, { add, write, shell, notes }) => {
    write(".tx/config.toml", `notify = 'cat >> "$NOTES/told"'`);
    await add("Serve the API");
    await shell(`tx worker start --drain --exec 'tx ask "Which port?"' || true`);
    expect(Object.keys(JSON.parse(notes("told")[0])).sort()).toEqual(Object.keys(JSON.parse(code)).sort());
  },
  "people sh 1": async (code, { shell }) =>
    expect(await shell(`${code}\ntx ready --claim me`)).toMatch(/claimed.*Build it/is),
  "plans markdown 1": async (code, { write, shell, statuses }) => {
    write("plan.md", code);
    await shell("tx import plan.md");
    expect((await statuses()).sort()).toEqual(["backlog", "backlog", "done"]);
  },
  "people sh 2": async (code, { write, read, shell }) => {
    write("docs/auth.md", "# Auth\n");
    await shell(code);
    expect(read("docs/auth.md")).toMatch(/INV-.*argon2/);
  },
  "people md 1": async (code, { write, shell }) => {
    write("auth.md", code);
    expect(await shell("tx doc add auth.md >&2; tx invariant list")).toContain("never logged");
  },
  "sync sh 1": async (code, { add, shell, files }) => {
    await add("Shared");
    await shell(code);
    expect(files()).toContain(".tx/tasks.jsonl");
  },
  "sync json 1": async (code, { write, json }) => {
    write(".tx/tasks.jsonl", code);
    expect(await json("show", "tx-3f9a")).toMatchObject({ status: "done", summary: "Added." });
  },
};

/** The blocks that other suites run. */
const ELSEWHERE = { "README sh 1": "test/examples/examples.test.js", "sdk js 1": "test/agents/sdk.test.js" };

/** The blocks that the trial of another block uses. */
const BESIDE = [
  "custom-agents js 1",
  "custom-agents toml 1",
  "custom-agents text 1",
  "overnight toml 1",
  "overnight sh 2",
  "upgrading sh 2",
];

const blocksOf = (page) => [...SNIPPETS].filter(([name]) => name.startsWith(`${page} `));

test("the tutorial works as written, in one shell, and prints what it shows", async () => {
  const { write, shell, base } = usersProject();
  write("../bin/claude", `#!/bin/sh\nexec node ${ROOT}test/fakes/tutorial.js`, 0o755);
  const blocks = blocksOf("tutorial");
  const script = blocks.map(([name, code]) => `${name.includes(" sh ") ? code : ""}echo "<end>"\n`);

  const printed = (await shell(`exec 2>&1; cd ${base}\n${script.join("")}`)).split("<end>\n");
  for (const [index, [name, shown]] of blocks.entries())
    if (!name.includes(" sh ")) expect(unprinted(shown, printed[index - 1]), printed[index - 1]).toEqual([]);
});

test.each(Object.keys(TRIALS))("the manual's block %s works", (name) =>
  TRIALS[name](SNIPPETS.get(name), usersProject()),
);

test("every block of the manual is tried", () => {
  const tried = [
    ...Object.keys({ ...TRIALS, ...ELSEWHERE }),
    ...BESIDE,
    ...blocksOf("tutorial").map(([name]) => name),
  ];
  expect([...SNIPPETS.keys()].sort()).toEqual(tried.sort());
  expect(Object.values(ELSEWHERE).filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
