import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { ROOT } from "../support/project.js";

const PROGRAM = `import { NotFoundError, runWorker, TxClient, type Task } from "tx-runtime";

const tx = new TxClient({ dbPath: "own.db" });
const created: Task = await tx.tasks.create({ title: "From TypeScript", resultSchema: { type: "number" } });

const result = await runWorker<{ factor: number }>({
  dbPath: "own.db",
  drain: true,
  context: { factor: 2 },
  execute(task, ctx) {
    // @ts-expect-error The context has no such field, and the types know it.
    ctx.missing;
    return { success: true, result: task.title.length * ctx.factor };
  },
});

const isTyped = await tx.tasks.get("tx-none").catch((error: unknown) => error instanceof NotFoundError);
console.log(JSON.stringify([result, (await tx.tasks.get(created.id)).result, isTyped]));
`;

/** Installing needs the user's own npm settings, so it is the one thing here that gets their environment. */
function npm(cwd, ...args) {
  return execFileSync("npm", args, { cwd, encoding: "utf8", stdio: "pipe" });
}

/** The files that git would commit. Packing rebuilds, and other suites may be using the build here. */
function copyOfSource(base) {
  const copy = join(base, "source");
  const files = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: ROOT,
    encoding: "utf8",
  });
  for (const file of files.split("\0").filter(Boolean)) {
    mkdirSync(dirname(join(copy, file)), { recursive: true });
    cpSync(join(ROOT, file), join(copy, file));
  }
  return copy;
}

function freshRepository({ base, env }) {
  const copy = copyOfSource(base);
  execFileSync("sh", ["-c", "git init --quiet && git add --all && git commit --quiet --message Copy"], {
    cwd: copy,
    env,
  });
  return `git+file://${copy}`;
}

function tarball({ base }) {
  const copy = copyOfSource(base);
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  return join(base, npm(copy, "pack", "--silent", "--pack-destination", base).trim());
}

test.each([
  ["npm pack", tarball],
  ["a git URL", freshRepository],
])(
  "installed from %s, the CLI runs a swarm, and a TypeScript program type-checks and runs",
  async (_, source) => {
    const project = gitProject({
      "package.json": '{ "type": "module", "private": true }\n',
      ".gitignore": "node_modules\n",
    });
    npm(project.dir, "install", source(project));
    const succeed = async (program, ...args) => {
      const { code, stdout, stderr } = await project.run(program, args).ended;
      expect(code, stdout + stderr).toBe(0);
      return stdout;
    };

    const tx = join(project.dir, "node_modules/.bin/tx");
    const { id } = JSON.parse(await succeed(tx, "add", "First", "--json"));
    await succeed(tx, "add", "Second", "--blocked-by", id);
    await succeed(
      tx,
      "worker",
      "start",
      "-n",
      "2",
      "--drain",
      "--exec",
      'tx show "$TX_TASK_ID" > "$TX_TASK_TITLE.txt"',
    );
    expect(project.subjects()).toEqual(["Start", "First", "Second"]);

    project.write("main.ts", PROGRAM);
    await succeed(
      join(ROOT, "node_modules/.bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "main.ts",
    );
    expect(JSON.parse(await succeed("node", "main.js"))).toEqual([{ completed: 1, failed: 0 }, 30, true]);
  },
);
