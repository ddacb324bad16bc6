import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";

const ids = (list) => list.map(({ id }) => id);

describe("decisions", () => {
  test("are recorded once, listed, and reviewed", async () => {
    const { json, add } = scratchProject();
    const taskId = await add("One");
    const hash = createHash("sha256").update("Use WAL").digest("hex");
    const wal = await json("decision", "add", "Use WAL", "--question", "Which mode?");
    const batch = await json("decision", "add", "Batch inserts", "--task", taskId, "--source", "agent");

    expect(wal).toMatchObject({
      id: `dec-${hash.slice(0, 12)}`,
      contentHash: hash,
      question: "Which mode?",
      status: "pending",
      source: "manual",
      syncedToDoc: false,
      runId: null,
    });
    expect([
      await json("decision", "add", "Use WAL"),
      await json("decision", "show", wal.id.slice(0, 9)),
    ]).toEqual([wal, wal]);
    expect(ids(await json("decision", "list", "--status", "pending"))).toEqual([batch.id, wal.id]);
    expect(ids(await json("decision", "list", "--source", "manual", "--limit", "10"))).toEqual([wal.id]);

    expect(await json("decision", "edit", wal.id, "Use WAL with a cache", "--reviewer", "ann")).toMatchObject(
      { status: "edited", content: "Use WAL", editedContent: "Use WAL with a cache" },
    );
    expect(await json("decision", "approve", wal.id, "--reviewer", "ann", "--note", "Good")).toMatchObject({
      status: "approved",
      reviewedBy: "ann",
      reviewNote: "Good",
      editedContent: "Use WAL with a cache",
    });
    expect(ids(await json("decision", "pending"))).toEqual([batch.id]);
    expect(
      await json("decision", "reject", batch.id, "--reviewer", "ann", "--reason", "Too complex"),
    ).toMatchObject({ status: "rejected", reviewNote: "Too complex" });

    const newer = await json("decision", "add", "Use a server", "--supersedes", wal.id);
    expect(await json("decision", "show", wal.id)).toMatchObject({
      status: "superseded",
      supersededBy: newer.id,
    });
  });

  test("in the wrong state get a clear error", async () => {
    const { client, tx, write } = scratchProject();
    write("spec.md", "# Spec\n");
    await client.docs.add("spec.md");
    const { id } = await client.decisions.add({ content: "Use WAL" });

    expect((await tx("decision", "reject", id)).stderr).toContain("reason is required");
    expect((await tx("decision", "sync", id, "--doc", "spec")).stderr).toContain("only an approved decision");
    await client.decisions.reject(id, "ann", "No");
    expect(await tx("decision", "approve", id)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("is rejected and cannot be approved"),
    });
    expect((await tx("decision", "show", "dec-000")).code).toBe(2);
  });

  test("of an agent are linked to its task, run and commit, and enter later prompts once approved", async () => {
    const project = gitProject();
    const taskId = await project.add("Decides");
    await project.drain(
      "--exec",
      'tx decision add "Use tabs"; tx decision add "Use spaces"; touch work; ! tx decision approve dec-',
    );
    const [spaces, tabs] = await project.json("decision", "list");
    expect(tabs).toMatchObject({
      source: "agent",
      taskId,
      runId: (await project.runs(taskId))[0].id,
      commitSha: project.git("rev-parse", "main"),
    });

    await project.client.decisions.approve(tabs.id);
    await project.add("Later");
    await project.drain("--exec", 'cat > "$NOTES/prompt"');
    expect([tabs, spaces].map(({ content }) => project.notes("prompt").includes(`- ${content}`))).toEqual([
      true,
      false,
    ]);
  });
});

describe("specs", () => {
  const SPEC = `# Auth

Prose may mention INV-AUTH-001 freely.

- INV-AUTH-001: Passwords are hashed.
* **INV-AUTH-002** — Tokens expire.

| \`INV-AUTH-003\` | Logins are limited. |

### [INV-AUTH-004]

Sessions end.

\`\`\`
INV-EXAMPLE-001: only an example
\`\`\`
`;

  async function specified() {
    const project = scratchProject();
    project.write("docs/auth.md", SPEC);
    await project.json("doc", "add", "docs/auth.md");
    return project;
  }

  test("give their invariants, and those that no test mentions", async () => {
    const { json, write } = await specified();
    write("test/auth.test.js", 'test("[INV-AUTH-001] hashes", () => {});');
    write("src/login_test.go", "// [INV-AUTH-003]");
    write("src/token.js", "// [INV-AUTH-002] is no test");
    write("node_modules/x/x.test.js", "// [INV-AUTH-004]");

    expect((await json("invariant", "list")).map(({ text }) => text)).toEqual([
      "Passwords are hashed.",
      "Tokens expire.",
      "Logins are limited.",
      "Sessions end.",
    ]);
    expect(await json("invariant", "show", "INV-AUTH-001")).toMatchObject({
      doc: "auth",
      line: 5,
      tests: ["test/auth.test.js"],
    });
    expect(ids(await json("spec", "gaps"))).toEqual(["INV-AUTH-002", "INV-AUTH-004"]);
  });

  test("drift when their text changes, but not when their line endings do", async () => {
    const { json, write, dir } = await specified();
    write("docs/auth.md", `\ufeff${SPEC.replaceAll("\n", "\r\n")}`);
    expect(await json("doc", "drift")).toEqual([]);

    write("docs/auth.md", `${SPEC}More.\n`);
    expect(await json("doc", "drift")).toMatchObject([{ name: "auth", drift: "changed" }]);
    await json("doc", "add", "docs/auth.md");
    expect(await json("doc", "list")).toMatchObject([{ title: "Auth", drift: null }]);

    rmSync(join(dir, "docs/auth.md"));
    expect(await json("doc", "show", "auth")).toMatchObject({ drift: "missing", content: null });
  });

  test("take in an approved decision once, and health follows", async () => {
    const { json, tx, client, read, write } = await specified();
    const { id } = await client.decisions.add({ content: "Use\nargon2" });
    expect(await json("spec", "health")).toMatchObject({
      status: "drifting",
      decisions: { pending: 1, approvedUnsynced: 0 },
      invariants: { active: 4, untested: 4 },
    });
    await client.decisions.approve(id);
    expect((await tx("spec", "health")).stdout).toMatch(
      /^Spec Health: DRIFTING[\s\S]*0 pending, 1 approved-unsynced[\s\S]*Sync 1 approved decision/,
    );

    const { invariantId } = await json("decision", "sync", id, "--doc", "auth");
    expect(await json("decision", "sync", id, "--doc", "auth")).toMatchObject({
      syncedToDoc: true,
      docId: "auth",
      invariantId,
    });
    expect(read("docs/auth.md")).toBe(`${SPEC}\n## Invariants\n\n- ${invariantId}: Use argon2\n`);

    write(
      "tests/all.py",
      ids(await client.invariants.list())
        .map((name) => `# [${name}]`)
        .join("\n"),
    );
    expect(await json("spec", "health")).toMatchObject({
      status: "healthy",
      invariants: { active: 5, untested: 0 },
      actionItems: [],
    });
  });

  test("that are linked to a task are named to its descendants' agents, and must be inside the project", async () => {
    const { json, tx, add, drain, read, write } = await specified();
    const epic = await add("Epic");
    await add("Part", { parentId: epic });
    expect((await json("doc", "link", "auth", epic)).taskIds).toEqual([epic]);

    await drain("--exec", "cat > prompt");
    expect(read("prompt")).toContain("- docs/auth.md");

    write("../outside.md", "# Not ours");
    expect((await tx("doc", "add", "../outside.md")).stderr).toContain("inside the project");
  });
});
