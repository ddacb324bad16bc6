import { join } from "node:path";
import { expect, test } from "vitest";
import { folderProject, noticesOf, projectAt } from "../support/folders.js";

const IGNORE = { ".gitignore": "node_modules/\n.venv/\n" };
const OFFLINE = {
  npm_config_offline: "true",
  npm_config_audit: "false",
  npm_config_update_notifier: "false",
};

/** Stands in for a package manager. It notes its call, and installs a copy of the lock file. */
const installer = (lockFile, into) =>
  `echo "$(basename "$0") $*" >> "$NOTES/installs"; mkdir -p ${into}; cp ${lockFile} ${into}/version`;

test("the lock files choose the set-up, which runs again only when one of them or the command changes", async () => {
  const project = folderProject({ ...IGNORE, "pnpm-lock.yaml": "js 1\n", "uv.lock": "py 1\n" });
  project.program("pnpm", installer("pnpm-lock.yaml", "node_modules"));
  project.program("uv", installer("uv.lock", ".venv"));
  const look = 'cat node_modules/version .venv/version | xargs >> "$NOTES/seen"';
  await project.chain("first", "second");

  const said = await project.finish(look);
  expect(said).toContain("pnpm install --frozen-lockfile && uv sync --frozen");
  expect(project.notes("installs")).toEqual(["pnpm install --frozen-lockfile", "uv sync --frozen"]);

  await project.chain("upgrade", "after");
  await project.finish({ upgrade: "echo py 2 > uv.lock", after: look });
  await project.add("given");
  await project.finish(look, "--setup", "pnpm i; uv sync; echo given > .venv/version");

  expect(project.notes("seen")).toEqual(["js 1 py 1", "js 1 py 1", "js 1 py 2", "js 1 given"]);
});

test("an open task gets the dependencies of a newer lock file, and what a set-up makes is never committed", async () => {
  const project = folderProject({ "Gemfile.lock": "1\n" });
  project.program("bundle", `${installer("Gemfile.lock", "vendor/bundle")}; echo touched >> Gemfile.lock`);
  const id = await project.add("Work");
  await project.work("cp vendor/bundle/version work; exit 1");
  project.commit({ "Gemfile.lock": "2\n" });
  await project.json("reset", id);

  await project.finish("cat vendor/bundle/version >> work; git add -A; git commit -qm All");

  expect([project.onMain("work"), project.onMain("Gemfile.lock")]).toEqual(["1\n2", "2"]);
  expect(project.files()).toEqual(["Gemfile.lock", "work"]);
});

test("with no lock file, a folder has a copy of the user's packages as they are now, which leads into itself", async () => {
  const project = folderProject({ ...IGNORE, "lib/name": "old\n" });
  project.write("node_modules/left/version", "1\n");
  project.write(".venv/bin/tool", `#!/bin/sh\ncat ${project.dir}/lib/name\n`, 0o755);
  project.sh('ln -s "$PWD/lib" node_modules/own');
  await project.add("First");

  const said = await project.finish(
    "echo new > lib/name; .venv/bin/tool > seen; cat node_modules/own/name >> seen",
  );
  expect(said).toMatch(/no lock file.*node_modules/);
  expect(project.onMain("seen")).toBe("new\nnew");

  project.write("node_modules/left/version", "2.0\n");
  await project.add("Second");
  await project.finish("cp node_modules/left/version seen; echo spoilt > node_modules/left/version");
  expect([project.onMain("seen"), project.read("node_modules/left/version")]).toEqual(["2.0", "2.0\n"]);
});

test("when a guessed set-up fails, the user's packages stand in, and the next swarm tries it again", async () => {
  const project = folderProject({ ...IGNORE, "bun.lock": "locked\n" });
  project.program("bun", "echo 'bun: not installed' >&2; exit 127");
  project.write("node_modules/version", "the user's\n");
  const look = 'cat node_modules/version >> "$NOTES/seen"';
  await project.add("First");

  expect(await project.finish(look)).toMatch(/bun install.*your own node_modules is copied in instead/);
  project.program("bun", installer("bun.lock", "node_modules"));
  await project.add("Second");
  await project.finish(look);

  expect(project.notes("seen")).toEqual(["the user's", "locked"]);
});

test("a set-up that the user gave and that fails costs no attempt, and an empty one installs nothing", async () => {
  const project = folderProject({ ...IGNORE, "yarn.lock": "" });
  project.program("yarn", installer("yarn.lock", "node_modules"));
  project.write("node_modules/version", "");
  const id = await project.add("Work");

  const { code, stdout, stderr } = await project.work("true", "--setup", "no-such-installer");
  expect([code === 0, stdout + stderr]).toEqual([false, expect.stringContaining("no-such-installer")]);
  expect(await project.task(id)).toMatchObject({ status: "ready", attempts: 0 });

  await project.finish("test ! -e node_modules", "--setup", "");
  expect(project.notes("installs")).toEqual([]);
});

test("a check that cannot find its program says that set-up may be missing", async () => {
  const project = folderProject();
  const id = await project.add("Work");

  const swarm = await project.work(
    "echo > new.css",
    "--verify",
    "test ! -e new.css || no-such-linter new.css",
  );

  expect(JSON.stringify(await project.task(id)) + noticesOf(swarm)).toContain("set-up may be missing");
  expect(project.files()).toEqual(["README.md"]);
});

test("the files that .worktreeinclude and copy name are there for the set-up, fresh for each task, and never land", async () => {
  const project = folderProject({
    ".gitignore": "*.local\ncerts/\n",
    ".worktreeinclude": "# Secrets\n*.local\n!skipped.local\ncerts/\n",
  });
  for (const path of ["app/db.local", "skipped.local", "certs/dev.pem", "notes/todo.md", "notes/other.txt"])
    project.write(path, `${path}\n`);
  await project.chain("first", "second");

  await project.finish(
    `cat app/db.local certs/dev.pem notes/* | xargs >> "$NOTES/seen"; test ! -e skipped.local
    echo spoilt > app/db.local; echo > "$TX_TASK_TITLE"; git add -f .; git commit -qm Everything`,
    ...["--copy", "notes/*.md", "--setup", "test -e certs/dev.pem"],
  );

  expect(project.notes("seen")).toEqual(Array(2).fill("app/db.local certs/dev.pem notes/todo.md"));
  expect(project.git("log", "--format=", "--name-only").split("\n").sort()).toEqual([
    ".gitignore",
    ".worktreeinclude",
    "first",
    "second",
  ]);
  expect(project.read("app/db.local")).toBe("app/db.local\n");
});

test.each([
  ["UTF-16", Buffer.from("\ufeff.env\r\n", "utf16le"), false],
  ["lines that end in CR", "# Secrets\r.env\r", false],
  ["a mark and CRLF", "\ufeff.env\r\n*.pem\r\n", true],
])("a .worktreeinclude with %s is either followed or named as unreadable", async (_, content, isRead) => {
  const project = folderProject({ ".gitignore": ".env\n", ".worktreeinclude": content });
  project.write(".env", "");
  await project.add("Work");

  const said = await project.finish('ls -A > "$NOTES/seen"');

  expect(project.notes("seen").includes(".env")).toBe(isRead);
  expect(said.includes("cannot read the patterns in .worktreeinclude")).toBe(!isRead);
});

test("a lock file that npm ci refuses still gives a project in a subfolder its packages, and stays as it is", async () => {
  const outer = folderProject(
    {
      ...IGNORE,
      "package.json": '{ "dependencies": { "late": "file:late" } }',
      "package-lock.json": '{ "lockfileVersion": 3, "packages": { "": {} } }',
      "late/package.json": '{ "name": "late", "version": "1.2.3" }',
      "site/index.html": "",
    },
    { env: OFFLINE, store: "sqlite" },
  );
  const project = projectAt(outer, join(outer.dir, "site"));
  await project.json("add", "Work");

  await project.finish(`node -p 'require("late/package.json").version' > version`);

  expect(outer.onMain("site/version")).toBe("1.2.3");
  expect(outer.git("diff", "--name-only", "main^", "main")).toBe("site/version");
});

test("in an npm workspace, a break in one package fails the check of another that uses it", async () => {
  const project = folderProject(
    {
      ...IGNORE,
      "package.json": '{ "name": "shop", "workspaces": ["packages/*"] }',
      "packages/price/package.json": '{ "name": "@shop/price", "version": "1.0.0" }',
      "packages/price/index.js": "exports.total = (a, b) => a + b;\n",
      "packages/cart/package.json": '{ "name": "@shop/cart", "dependencies": { "@shop/price": "1.0.0" } }',
      "packages/cart/test.js": 'require("assert").equal(require("@shop/price").total(2, 3), 5);\n',
    },
    { env: OFFLINE },
  );
  project.sh("npm install; git add package-lock.json; git commit -qm Lock");
  const [harmful, harmless] = [await project.add("harmful"), await project.add("harmless")];

  const swarm = await project.work(
    {
      harmful: "echo 'exports.total = (a, b) => a * b;' > packages/price/index.js",
      harmless: "echo '// Adds.' >> packages/price/index.js",
    },
    ...["--verify", "node packages/cart/test.js"],
  );

  expect(noticesOf(swarm)).toContain("npm ci");
  expect((await project.runs(harmful)).map(({ reason }) => reason)).toEqual(["verify_failed"]);
  expect((await project.task(harmless)).status).toBe("done");
  expect(project.onMain("packages/price/index.js")).toBe("exports.total = (a, b) => a + b;\n// Adds.");
});
