import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scratchProject } from "../support/project.js";

describe("pins", () => {
  test("are set, read and removed, and all but gates enter every prompt", async () => {
    const { json, tx, add, drain, read } = scratchProject();
    await json("pin", "set", "style", "Use tabs.");
    await json("pin", "set", "old", "Forget me.");
    await json("pin", "rm", "old");
    await json("gate", "create", "secret-gate");
    await add("One");

    await drain("--exec", "cat > prompt");

    expect([(await tx("pin", "get", "style")).stdout, (await tx("pin", "get", "old")).code]).toEqual([
      "Use tabs.\n",
      2,
    ]);
    expect(read("prompt")).toContain("Use tabs.");
    expect(read("prompt")).not.toMatch(/secret-gate|Forget me/);
  });
});

describe("tx pin sync", () => {
  const text = "# Café\r\n\r\nMine, mentioning <!-- tx:pins:begin --> in passing.  \r\n";

  test.each([
    ["UTF-8 with a mark and CRLF", (part) => Buffer.from(part), "\ufeff", "naïve ✓"],
    ["UTF-16", (part) => Buffer.from(part, "utf16le"), "\ufeff", "naïve ✓"],
    ["Windows-1252", (part) => Buffer.from(part, "latin1"), "", "naïve &#10003;"],
  ])("leaves the rest of a file in %s byte for byte", async (_, encode, mark, written) => {
    const { client, write, dir } = scratchProject();
    const bytes = () => readFileSync(join(dir, "CLAUDE.md"));
    const [before, after] = [encode(mark + text), encode("Below, with no final newline")];
    write("CLAUDE.md", before);
    await client.pins.set("note", "first\n<!-- tx:pins:end -->");
    await client.pins.sync();
    write("CLAUDE.md", Buffer.concat([bytes(), after]));

    await client.pins.set("note", "naïve ✓");
    await client.pins.sync();

    expect([bytes().subarray(0, before.length), bytes().subarray(-after.length)]).toEqual([before, after]);
    expect([bytes().includes(encode(`${written}\r\n`)), bytes().includes(encode("first"))]).toEqual([
      true,
      false,
    ]);
    expect((await client.pins.sync()).files.map(({ changed }) => changed)).toEqual([false, false]);
  });

  test("writes once through a link from one file to the other", async () => {
    const { client, write, read, dir } = scratchProject();
    write("AGENTS.md", "Mine\n");
    symlinkSync("AGENTS.md", join(dir, "CLAUDE.md"));
    await client.pins.set("note", "Once.");

    await client.pins.sync();
    expect([read("CLAUDE.md").match(/Once/g).length, read("AGENTS.md")]).toEqual([1, read("CLAUDE.md")]);
  });

  test("refuses a mark without its pair, and writes neither file", async () => {
    const { client, write, has, tx } = scratchProject();
    write("AGENTS.md", "<!-- tx:pins:begin -->\nPrecious\n");
    await client.pins.set("note", "Text");

    expect(await tx("pin", "sync")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("not one pair"),
    });
    expect(has("CLAUDE.md")).toBe(false);
  });
});
