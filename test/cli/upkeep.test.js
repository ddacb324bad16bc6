import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { OLDEST } from "../../runtime/maintenance/programs.js";
import { folderProject } from "../support/folders.js";
import { ROOT, scratchProject, untilNote } from "../support/project.js";

describe("graph", () => {
  test("it marks the longest chain, and an id narrows it to what is connected", async () => {
    const project = scratchProject();
    const first = await project.add("First");
    const second = await project.add("Second", { blockedBy: [first] });
    const third = await project.add("Third", { blockedBy: [first, second] });
    const apart = await project.add("Apart");

    expect((await project.json("graph")).longestChain).toEqual([first, second, third]);
    const { stdout } = await project.tx("graph", second);
    expect([stdout.match(/★.*tx-/g).length, stdout.includes(apart)]).toEqual([3, false]);
  });

  test("a title stays text in Mermaid and DOT", async () => {
    const project = scratchProject();
    await project.add('"] --> <b>x\\');

    expect((await project.tx("graph", "--format", "mermaid")).stdout).toContain(
      'n0["#34;#93; --#62; #60;b#62;x#92;<br>',
    );
    expect((await project.tx("graph", "--format", "dot")).stdout).toContain('label="\\"] --> <b>x\\\\\\n');
  });
});

test("compact archives finished trees that nothing waits on, and restore brings them back whole", async () => {
  const project = scratchProject();
  const parent = await project.add("Parent");
  const child = await project.add("Child", { parentId: parent, labels: ["kept"] });
  const awaited = await project.add("Awaited");
  const open = await project.add("Open", { blockedBy: [awaited] });
  for (const id of [child, awaited]) await project.client.tasks.done(id, { summary: "Did it" });

  expect((await project.json("compact")).archived).toEqual([]);
  expect((await project.json("compact", "--older-than", "0")).archived.sort()).toEqual(
    [parent, child].sort(),
  );
  expect((await project.json("list")).map(({ id }) => id).sort()).toEqual([awaited, open].sort());

  await project.json("restore", parent);
  expect(await project.task(child)).toMatchObject({
    status: "done",
    summary: "Did it",
    labels: ["kept"],
    parentId: parent,
  });
});

describe("doctor", () => {
  const troubles = async (project, ...args) => {
    const { code, stdout } = await project.tx("doctor", "--json", ...args);
    const found = JSON.parse(stdout).checks.filter(({ status }) => !["ok", "absent"].includes(status));
    return [code, ...found.map(({ name, status }) => `${name} ${status}`)];
  };

  test("it finds wrong counts, a lapsed claim and unexported changes, and --fix mends them", async () => {
    const project = scratchProject();
    const [miscounted, claimed] = [await project.add("One"), await project.add("Two")];
    await project.client.sync.export();
    expect(await troubles(project)).toEqual([0]);

    await project.client.claims.claim(claimed, "gone");
    await project.add("Three");
    await project.sql(
      `UPDATE tasks SET open_blockers = 2 WHERE id = '${miscounted}'; UPDATE claims SET lease_expires_at = 1`,
    );

    expect(await troubles(project)).toEqual([1, "database problem", "claims problem", "sync warning"]);
    expect(await troubles(project, "--fix")).toEqual([0, "database fixed", "claims fixed", "sync fixed"]);
    expect([await troubles(project), (await project.json("ready")).length]).toEqual([[0], 3]);
  });

  test("it finds a deadlock between a parent and a blocker, and a broken config", async () => {
    const project = scratchProject();
    const parent = await project.add("Parent");
    await project.add("Child", { parentId: parent, blockedBy: [parent] });
    project.write(".tx/config.toml", "[worker\n");

    expect(await troubles(project, "--fix")).toEqual([1, "config problem", "graph problem"]);
  });

  test.each([
    ["2.9.5", "20.9.0", [/^Node is 20.9.0, and tx needs 20.10 /, /^git is 2.9.5, and tx needs 2.34 /]],
    ["2.33.8", "22.0.0", [/^git is 2.33.8/]],
    ["2.34.0 (Apple Git-1)", "20.10.0", []],
  ])("it says whether git %s and Node %s are too old", async (git, node, problems) => {
    const project = folderProject();
    const real = project.sh("command -v git");
    project.program("git", `case "$*" in *version) echo "git version ${git}";; *) exec ${real} "$@";; esac`);
    project.write("node.cjs", `Object.defineProperty(process.versions, "node", { value: "${node}" });`);
    const env = { NODE_OPTIONS: `--require "${project.dir}/node.cjs"` };

    const { code, stdout } = await project.start(["doctor", "--json"], { env }).ended;

    const found = JSON.parse(stdout).checks.filter(({ status }) => status === "problem");
    expect(found.map(({ message }) => message)).toEqual(problems.map((text) => expect.stringMatching(text)));
    expect(code).toBe(problems.length > 0 ? 1 : 0);
  });

  test("it asks for the versions that the README and the package do", () => {
    const read = (name) => readFileSync(join(ROOT, name), "utf8");
    expect(read("README.md")).toContain(`Node ${OLDEST.Node} and git ${OLDEST.git}`);
    expect(JSON.parse(read("package.json")).engines.node).toBe(`>=${OLDEST.Node}`);
  });
});

test("a backup made while a swarm runs is whole, and replaces no file unasked", async () => {
  const project = scratchProject();
  for (const title of ["One", "Two", "Three"]) await project.add(title);
  const swarm = project.drain("--exec", untilNote("go"));
  await project.running();

  await project.json("backup", "copy.db");
  project.note("go");
  await swarm;

  const copied = await project.json("list", "--db", join(project.dir, "copy.db"));
  expect(copied.map(({ status }) => status).sort()).toEqual(["active", "backlog", "backlog"]);
  expect((await project.tx("backup", "copy.db")).code).toBe(1);
  expect((await project.tx("backup", project.dbPath, "--force")).code).toBe(1);
});
