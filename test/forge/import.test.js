import { expect, test } from "vitest";
import { SYSTEM } from "../../core/caller.js";
import { issueUrlOf } from "../../core/plans/source.js";
import { locateProject } from "../../core/project/locate.js";
import { Workspace } from "../../core/workspace.js";
import { gitProject } from "../support/git-project.js";
import { startGitHub } from "../support/github.js";
import { ROOT } from "../support/project.js";
import { startServer } from "../support/server.js";

async function tracker() {
  const project = gitProject();
  const hub = await startGitHub(project);
  const tasks = async () =>
    Object.fromEntries((await project.client.tasks.list({ limit: 1000 })).map((task) => [task.id, task]));
  return { project, hub, tasks };
}

test("the issues with a label come with their sub-issues and links, and again with what has changed", async () => {
  const { project, hub, tasks } = await tracker();
  const labels = ["agent"];
  const epic = hub.addIssue({ title: "Water", body: "Mains only", labels });
  const map = hub.addIssue({ title: "Map the taps", parent: epic });
  const other = hub.addIssue({ title: "For a person" });
  const tag = hub.addIssue({ title: "Tag the taps", labels, blockedBy: [map, other] });
  const dropped = hub.addIssue({ title: "Dig a well", labels });
  hub.addIssue({ title: "Long done", labels, state: "closed" });
  hub.addRequest({ title: "A request", branch: "main", target: "main", labels });

  expect(await project.json("import", "github", "--label", "agent")).toMatchObject({
    added: ["gh-1", "gh-2", "gh-4", "gh-5"],
    files: [{ path: "github:example/widgets", format: "github" }],
    warnings: [`#4 will not wait for ${hub.issue(other).url}, which is open but has not been imported`],
  });
  expect(await tasks()).toMatchObject({
    "gh-1": { description: "Mains only", children: ["gh-2"], labels },
    "gh-4": { blockedBy: ["gh-2"] },
  });
  expect(await project.json("import", "github", "--label", "agent")).toMatchObject({
    added: [],
    changed: [],
  });

  Object.assign(hub.issue(map), { state: "closed", reason: "completed" });
  Object.assign(hub.issue(dropped), { state: "closed", reason: "not_planned" });
  Object.assign(hub.issue(tag), { title: "Label the taps", blockedBy: [] });
  hub.addIssue({ title: "New", labels });
  expect((await project.json("import", "github", "--label", "agent")).added).toEqual(["gh-8"]);
  expect(await tasks()).toMatchObject({
    "gh-1": { status: "done" },
    "gh-2": { status: "done" },
    "gh-4": { title: "Label the taps", blockedBy: [] },
    "gh-5": { status: "cancelled" },
  });
});

test("issues that came from a file are not doubled, and each task knows its own issue", async () => {
  const { project, hub, tasks } = await tracker();
  for (let at = 1; at <= 120; at++) hub.addIssue({ title: `Issue ${at}`, labels: at > 118 ? ["agent"] : [] });
  const exported = hub.issues
    .slice(0, 50)
    .map(({ number, title, url }) => ({ number, title, url, state: "OPEN" }));
  project.write("issues.json", JSON.stringify(exported));
  await project.json("import", "issues.json");
  const child = await project.add("A part of it", { parentId: "gh-2" });
  await project.client.tasks.update("gh-2", { metadata: { url: hub.issue(9).url } });
  const urlsOf = async (...ids) => {
    const workspace = new Workspace(locateProject(project.dbPath, project.dir));
    const urls = await workspace.read(SYSTEM, async (db) => {
      const found = [];
      for (const id of ids) found.push(await issueUrlOf(db, id));
      return found;
    });
    await workspace.close();
    return urls;
  };
  expect(await urlsOf("gh-2", child)).toEqual([hub.issue(2).url, undefined]);

  hub.issue(1).state = "closed";
  const byLabel = await project.json("import", "github:Example/Widgets", "--label", "agent");
  expect(byLabel).toMatchObject({ added: ["gh-119", "gh-120"], changed: ["gh-1"] });
  expect(hub.callsTo(/^GET \/issues\/\d+/)).toHaveLength(1);

  expect((await project.json("import", "github")).added).toHaveLength(68);
  expect(Object.keys(await tasks())).toHaveLength(121);
  expect(await urlsOf("gh-120")).toEqual([hub.issue(120).url]);
});

test("what cannot be imported is refused with its cause, and changes nothing", async () => {
  const { project, hub, tasks } = await tracker();
  hub.addIssue({ title: "One" });
  const refusal = async (args, env) => {
    const { code, stdout, stderr } = await project.start(["import", ...args], { env }).ended;
    expect([code === 0, `${stdout}${stderr}`.includes(hub.token)]).toEqual([false, false]);
    return stderr;
  };

  expect(await refusal(["github:http://127.0.0.1:9/a/b"])).toContain("not of the form OWNER/REPO");
  expect(await refusal(["README.md", "--label", "agent"])).toContain("only issues on GitHub");
  expect(hub.calls).toEqual([]);
  expect(await refusal(["github:example/other"])).toContain("no repository example/other");
  expect(await refusal(["github"], { GITHUB_TOKEN: "expired" })).toContain("does not accept the token");
  hub.fault("GET /issues", "limit", { seconds: 600 });
  expect(await refusal(["github"])).toContain("rate limit holds until");
  expect(await tasks()).toEqual({});
});

test("a run is told of no plan's file, and may not import", async () => {
  const { project, hub } = await tracker();
  hub.addIssue({ title: "One" });
  await project.json("import", "github");
  hub.calls.length = 0;
  await project.drain("--exec", 'cat > "$NOTES/prompt"; tx import github 2> "$NOTES/refusal"; true');

  expect(project.notes("prompt").join("\n")).not.toContain("github:");
  expect(project.notes("refusal")[0]).toContain("a run may not import");
  expect(hub.calls).toEqual([]);
});

test("a request over HTTP may name a repository, and no host", async () => {
  const { project, hub } = await tracker();
  hub.addIssue({ title: "One" });
  const { request } = await startServer(project);
  const post = (body) => request("POST", "/api/plans/import", body, { "content-type": "application/json" });

  for (const path of ["github:127.0.0.1:9/a/b", "github://127.0.0.1:9/a", "github:a/b?c", "github:"])
    expect((await post({ path })).status, path).toBe(400);
  expect(hub.calls).toEqual([]);
  expect((await post({ path: "github:example/widgets", dryRun: true })).body.added).toEqual(["gh-1"]);
});

test("the built library finds Octokit", async () => {
  const { project, hub } = await tracker();
  hub.addIssue({ title: "One" });
  const program = `import { TxClient } from ${JSON.stringify(`${ROOT}dist/lib/index.js`)};
    const tx = new TxClient();
    console.log(...(await tx.plans.import("github")).added);
    await tx.close();`;
  const { stdout, stderr } = await project.run(process.execPath, ["--input-type=module", "-e", program])
    .ended;
  expect(stdout, stderr).toBe("gh-1\n");
});

test("a folder that is named github is imported as before", async () => {
  const project = gitProject({ "github/plan.md": "- From a file\n" });
  await project.json("import", "github");
  expect(await project.json("list")).toMatchObject([{ title: "From a file" }]);
});
