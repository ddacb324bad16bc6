import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { TxClient } from "../../index.js";
import { gitProject } from "../support/git-project.js";
import { connect, connectOverHttp } from "../support/mcp.js";
import { PNG } from "../support/png.js";
import { scratchProject } from "../support/project.js";
import { HAS_SANDBOX } from "../support/sandbox.js";
import { startServer } from "../support/server.js";

const MB = 1024 * 1024;

describe("an artifact", () => {
  test("comes out as it went in, is replaced by name, and shows with its task and in every report", async () => {
    const project = scratchProject();
    const id = await project.add("Draw it");
    project.write("out/shot.png", PNG);
    const shot = await project.json(
      "artifact",
      "add",
      "out/shot.png",
      "--task",
      id,
      "--note",
      "The <b>form</b>",
    );
    await project.client.artifacts.add(id, { name: "run.log", content: "old" });
    await project.start(["artifact", "add", "-", "--task", id, "--name", "run.log"], { input: "é\n" }).ended;

    const listed = await project.json("artifact", "list", id);
    expect(listed).toMatchObject([
      { name: "shot.png", mediaType: "image/png", size: PNG.length, runId: null },
      { name: "run.log", mediaType: "text/plain", size: 3 },
    ]);
    expect((await project.tx("artifact", "get", listed[1].id)).stdout).toBe("é\n");
    await project.json("artifact", "get", shot.id.slice(0, 12), "--output", "copy.png");
    expect(readFileSync(join(project.dir, "copy.png"))).toEqual(PNG);

    const views = [
      ["show", id],
      ["report"],
      ["report", "--format", "markdown"],
      ["report", "--format", "html"],
    ];
    const shown = await Promise.all(views.map(async (args) => (await project.tx(...args)).stdout));
    for (const text of shown) expect(text).toMatch(new RegExp(`${shot.id}.*shot\\.png`));
    expect(shown.slice(2).join()).not.toContain("<b>form");

    await project.client.sync.export();
    expect(project.read(".tx/tasks.jsonl")).not.toContain("shot.png");
    await project.json("artifact", "rm", shot.id);
    expect((await project.tx("artifact", "get", shot.id)).code).toBe(2);
  });

  test("is refused, with the cause, when it is no file, too large or one too many", async () => {
    const project = scratchProject();
    const { artifacts } = project.client;
    const [id, many] = [await project.add("Full"), await project.add("Many")];
    project.write("large", Buffer.alloc(5 * MB + 1));
    execFileSync("mkfifo", [join(project.dir, "pipe")]);

    const causes = {
      none: "no file none",
      ".": "a folder",
      pipe: "not a regular file",
      large: "limit of 5 MB",
    };
    for (const [file, cause] of Object.entries(causes))
      expect((await project.tx("artifact", "add", file, "--task", id)).stderr).toContain(cause);
    await expect(artifacts.add(id, { name: "../up", content: "" })).rejects.toThrow("with no folder");

    const content = Buffer.alloc(5 * MB);
    for (const name of ["1", "2", "3", "4", "5", "5"]) await artifacts.add(id, { name, content });
    await expect(artifacts.add(id, { name: "6", content: "x" })).rejects.toThrow("limit of 25 MB");
    await Promise.all(
      Array.from({ length: 100 }, (_, at) => artifacts.add(many, { name: `${at}`, content: "" })),
    );
    await expect(artifacts.add(many, { name: "more", content: "" })).rejects.toThrow("limit of 100 files");
  });

  test("of the largest size goes over HTTP and into a backup, and no path is read for a caller", async () => {
    const project = scratchProject();
    const id = await project.add("Remote");
    const { url, request } = await startServer(project);
    const content = randomBytes(5 * MB);
    const kept = await new TxClient({ apiUrl: url }).artifacts.add(id, { name: 'a "é".bin', content });

    const served = await fetch(`${url}/api/artifacts/${kept.id}/content`);
    expect(content.equals(Buffer.from(await served.arrayBuffer()))).toBe(true);
    expect(served.headers.get("content-disposition")).toMatch(
      /^attachment; filename="a ___.bin"; filename\*=/,
    );
    const post = async (body) =>
      (await request("POST", `/api/tasks/${id}/artifacts`, body)).body.error.message;
    expect(await post({ name: "x", content: "not base64!!" })).toContain("must be base64");
    expect(await post({ name: "x", content: Buffer.alloc(5 * MB + 1).toString("base64") })).toContain("5 MB");
    project.write("own.txt", "the server's");
    const { data } = await connectOverHttp(url);
    expect((await data("tx_artifact_add", { taskId: id, path: "own.txt" })).error.code).toBe("forbidden");

    await project.json("backup", "copy.db");
    const copy = new TxClient({ dbPath: join(project.dir, "copy.db") });
    onTestFinished(() => copy.close());
    expect(content.equals((await copy.artifacts.get(kept.id)).content)).toBe(true);
  });

  test("is added by its path over MCP, to a run's own task only, and read as text or as an image", async () => {
    const project = scratchProject();
    const [own, other] = [await project.add("Own", { score: 1 }), await project.add("Other")];
    const theirs = await project.client.artifacts.add(other, {
      name: "long.log",
      content: `A${"-".repeat(MB)}Z`,
    });
    project.write("shot.png", PNG);
    project.swarm("--exec", "sleep 600");
    const [run] = await project.running();
    const { client, call, data } = await connect(project, { TX_RUN_ID: run.id });

    const kept = await data("tx_artifact_add", { path: "shot.png" });
    expect(kept).toMatchObject({ taskId: own, runId: run.id, name: "shot.png" });
    expect((await data("tx_artifact_add", { taskId: other, path: "shot.png" })).error.code).toBe("forbidden");
    const removal = await project.start(["artifact", "rm", theirs.id], { env: { TX_RUN_ID: run.id } }).ended;
    expect(removal.stderr).toContain("not its own task");

    const { content } = await client.callTool({ name: "tx_artifact_get", arguments: { id: kept.id } });
    expect(content[2]).toEqual({ type: "image", mimeType: "image/png", data: PNG.toString("base64") });
    const text = await call("tx_artifact_get", { id: theirs.id });
    expect([text.readable, text.data]).toEqual([
      expect.stringMatching(/A-{19999}\n\n\[The middle.*\n\n-{19999}Z$/),
      theirs,
    ]);
  });

  test.for(["outside", ...(HAS_SANDBOX ? ["inside"] : [])])(
    "reaches a dependent by its prompt, and not git, %s a sandbox",
    async (place) => {
      const flags = place === "inside" ? ["--sandbox"] : [];
      const project = gitProject();
      const first = await project.add("first");
      await project.add("second", { blockedBy: [first] });
      const agent = `if [ "$TX_TASK_TITLE" = first ]; then
        head -c ${5 * MB} /dev/urandom > data.bin && tx artifact add data.bin && cksum < data.bin > sent && rm data.bin
      else
        tx artifact get "$(grep -o 'art-[0-9a-f]*, of ${first}: data.bin' "$TX_PROMPT_FILE" | cut -d, -f1)" | cksum > got
      fi`;

      expect((await project.drain("--max-attempts", "1", "--exec", agent, ...flags)).code).toBe(0);
      expect([project.read("got"), project.has("data.bin")]).toEqual([project.read("sent"), false]);
      expect(project.read("got")).toContain(` ${5 * MB}`);
    },
  );

  test("comes back with its task, and is pruned once nothing open needs it", async () => {
    const { client, add } = scratchProject();
    const [open, awaited, done, deleted] = await Promise.all(
      ["Open", "Awaited", "Done", "Deleted"].map((title) => add(title)),
    );
    const ids = [open, awaited, done, deleted];
    await add("Waits", { blockedBy: [awaited] });
    for (const id of ids) await client.artifacts.add(id, { name: "log", content: id });
    for (const id of [awaited, done]) await client.tasks.done(id);
    await client.tasks.delete(deleted);
    await client.tasks.restore(deleted);
    expect((await client.tasks.get(deleted)).artifacts).toHaveLength(1);
    await client.tasks.delete(deleted);

    expect((await client.runs.gc()).records.artifacts).toBe(0);
    expect((await client.runs.gc({ recordsOlderThanMs: 0 })).records.artifacts).toBe(2);
    expect(await Promise.all(ids.map(async (id) => (await client.artifacts.list(id)).length))).toEqual([
      1, 1, 0, 0,
    ]);
  });
});
