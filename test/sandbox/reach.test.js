import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { countingServer, HAS_SANDBOX } from "../support/sandbox.js";

const logOf = (project, run, extension) => project.read(`.tx/runs/${run.id}.${extension}`);

describe.skipIf(!HAS_SANDBOX)("what a sandbox reaches", () => {
  /** The agent, the set-up, the check and a hook each try everything, and say what worked. */
  async function careless(...flags) {
    const project = gitProject(undefined, { env: { MADE_UP_TOKEN: "token" } });
    const server = await countingServer();
    const id = await project.add("Careless");
    project.write("../home/.ssh/key", "made-up key");
    const attempts = {
      key: `grep -q made-up ${project.home}/.ssh/key`,
      write: `touch ${project.dir}/by-$1`,
      database: project.env.TX_DB ? 'test -n "$TX_DB"' : `head -c 6 ${project.dbPath} | grep -q SQLite`,
      server: `curl -sf http://127.0.0.1:${server.port}`,
      variable: 'test -n "$MADE_UP_TOKEN"',
    };
    const lines = Object.entries(attempts).map(
      ([name, command]) => `(${command}) > /dev/null 2>&1 && printf ' ${name}'`,
    );
    project.commit({ "try.sh": `printf "$1:"\n${lines.join("\n")}\necho\n` }, "Add a script");
    project.hook("pre-commit", "sh try.sh hook > hook.txt; git add hook.txt");

    const scripts = [
      "--exec",
      "sh try.sh agent > agent.txt",
      "--setup",
      "sh try.sh setup",
      "--verify",
      "sh try.sh check",
    ];
    const { code, stderr } = await project.drain(...scripts, "--teardown", "sh try.sh teardown", ...flags);
    expect([code, stderr]).toEqual([0, ""]);

    const [run] = await project.runs(id);
    const told = [
      project.git("show", "main:agent.txt"),
      project.git("show", "main:hook.txt"),
      /^setup:.*/m.exec(logOf(project, run, "setup.log"))[0],
      /^check:.*/m.exec(logOf(project, run, "verify.log"))[0],
    ];
    return { told, requests: server.requests, hasTornDown: project.has("by-teardown") };
  }

  test("is none of the user's things, for an agent, a hook, a set-up, a check or a teardown", async () => {
    expect(await careless("--sandbox")).toEqual({
      told: ["agent:", "hook:", "setup:", "check:"],
      requests: 0,
      hasTornDown: false,
    });
  });

  test("is all of them without --sandbox", async () => {
    expect(await careless()).toMatchObject({
      told: ["agent", "hook", "setup", "check"].map((who) => `${who}: key write database server variable`),
      hasTornDown: true,
    });
  });

  test("is widened by the user's config and by flags", async () => {
    const project = gitProject(undefined, { env: { MADE_UP_TOKEN: "token" } });
    const server = await countingServer();
    project.write("../home/data/given.txt", "given\n");
    project.write("../out/.keep", "");
    project.write(
      "../home/.config/tx/config.toml",
      `[sandbox]\nread = ["~/data"]\nallow_hosts = ["127.0.0.1:${server.port}"]\n`,
    );
    project.write(".tx/config.toml", "[sandbox]\nenabled = true\n");
    await project.add("Wide");
    const url = `http://127.0.0.1:${server.port}`;
    const script = `{ cat ~/data/given.txt; echo $MADE_UP_TOKEN; curl -s ${url}; echo; curl -s --noproxy '' ${url}; echo
      curl -sp --noproxy '' ${url}; echo; touch ~/data/new || echo read-only; } > seen.txt; touch ${project.base}/out/made`;

    const { code } = await project.drain(
      "--exec",
      script,
      "--allow-write",
      "../out",
      "--allow-env",
      "MADE_UP_*",
    );

    expect(code).toBe(0);
    expect(project.git("show", "main:seen.txt")).toBe(
      "given\ntoken\nserved 1\nserved 2\nserved 3\nread-only",
    );
    expect(existsSync(join(project.base, "out/made"))).toBe(true);
  });

  test("leaves out the database even where the checkout is given", async () => {
    const project = gitProject();
    project.write(".tx/config.toml", '[sandbox]\nenabled = true\nread = ["."]\n');
    await project.add("Look");

    await project.drain(
      "--exec",
      `cd ${project.dir}; find . -type f ! -name tx ! -name '*.prompt.md' > $OLDPWD/seen.txt`,
    );
    expect(project.git("show", "main:seen.txt")).toBe("./README.md");
  });

  test("has its own loopback, and a refusal is in the report with the line that would allow it", async () => {
    const project = gitProject();
    const server = await countingServer();
    const id = await project.add("Listen");
    const own = `node -e 'require("http").createServer((_, to) => to.end("own")).listen(process.env.TX_PORT)' &
      until curl -s localhost:$TX_PORT > own.txt; do sleep 0.1; done`;
    const refused = `curl -s --noproxy '' http://127.0.0.1:${server.port} > refused.txt`;

    expect((await project.drain("--sandbox", "--exec", `${own}; ${refused}`)).code).toBe(0);

    expect([project.git("show", "main:own.txt"), server.requests]).toEqual(["own", 0]);
    expect(project.git("show", "main:refused.txt")).toContain("sandbox refuses");
    expect((await project.tx("report")).stdout).toContain(`allow_hosts = ["127.0.0.1:${server.port}"]`);
    expect((await project.tx("trace", "show", id)).stdout).toContain(
      `sandbox.refused 127.0.0.1:${server.port}`,
    );
  });

  test("includes tx and the MCP server, which speak as the run whatever they are told", async () => {
    const project = gitProject();
    const id = await project.add("Own", { score: 9 });
    const other = await project.add("Other", { blockedBy: [id] });
    const call = {
      jsonrpc: "2.0",
      id: 1,
      method: "tools/call",
      params: { name: "tx_checkpoint", arguments: { note: "Halfway" } },
    };
    const script = `{ env -u TX_RUN_ID tx done ${other} --human; tx add Sly --verify true; tx memory add ~/notes.md; tx doctor
      echo '${JSON.stringify(call)}' | tx mcp-server; tx learn 'It is a fact' --file README.md; } > said.txt 2>&1
      tx done --summary 'From inside'`;

    await project.drain("--sandbox", "--exec", script, "--max-runs", "1");

    const said = project.git("show", "main:said.txt");
    expect(said.match(/a run may not .*/g)).toEqual([
      expect.stringContaining(`complete ${other}`),
      ...["verify", "memory.add", "project.doctor"].map(
        (name) => `a run may not use ${name} from its sandbox`,
      ),
    ]);
    expect(said).toContain(`Noted on ${id}`);
    expect(await project.task(id)).toMatchObject({ status: "done", summary: "From inside" });
    expect(await project.json("learning", "list")).toMatchObject([{ content: "It is a fact" }]);
  });
});
