import { expect, test } from "vitest";
import { scratchProject } from "../support/project.js";

const KEYWORDS = { env: { TX_EMBEDDING_MODEL: "none" } };
const EXEC = ["--exec", 'cat > "$NOTES/prompt"; cat "$NOTES/answer"'];
const TEXTS = ["Use pnpm", "Install with pnpm", "The port is 80", "The port is 8080"];

async function proposed() {
  const project = scratchProject(KEYWORDS);
  project.write(".tx/config.toml", "[memory]\nauto_approve = 0\n");
  const ids = [];
  for (const [at, content] of TEXTS.entries())
    ids.push((await project.client.learnings.add({ content, files: `file${at}` })).id);
  const answer = {
    merge: [
      { ids: ids.slice(0, 2), content: "Install with pnpm only", reason: "The same.", confidence: 1 },
      { ids: [ids[2], "lr-made-up"], content: "Nonsense" },
    ],
    retire: [
      { id: ids[2], contradictedBy: ids[3], reason: "It moved.", confidence: 1 },
      { id: ids[3], contradictedBy: ids[2] },
    ],
  };
  project.note("answer", JSON.stringify(answer));
  const { proposals } = await project.json("learning:consolidate", ...EXEC);
  const active = async ({ learnings } = project.client) =>
    (await learnings.list({ status: "active" })).map(({ content }) => content).sort();
  return { ...project, ids, proposals, active };
}

test("nothing changes until a person approves, and every earlier wording stays", async () => {
  const { ids, proposals, active, json, client } = await proposed();
  expect(proposals.map(({ consolidation }) => consolidation.action)).toEqual(["merge", "retire"]);
  expect(await active()).toEqual(TEXTS.toSorted());
  expect((await client.attention())[1].message).toContain(`It moved.\n${ids[2]}: The port is 80`);
  expect(await json("learning:consolidate", ...EXEC)).toMatchObject({ runId: null, proposals: [] });

  await client.learnings.helpful(ids[1]);
  for (const { id } of proposals) await json("learning:approve", id);

  expect([await active(), await client.attention()]).toEqual([["Install with pnpm only", TEXTS[3]], []]);
  const [merged, kept] = [await client.learnings.get(ids[0]), await client.learnings.get(ids[3])];
  expect(merged.versions.map(({ content }) => content).sort()).toEqual([TEXTS[1], TEXTS[0]]);
  expect([merged.files.sort(), merged.helpfulCount]).toEqual([["file0", "file1"], 1]);
  expect(kept).toMatchObject({ files: ["file3"], versions: [{ content: TEXTS[2] }] });
});

test("a proposal can be discarded, and is refused once its learnings have changed", async () => {
  const { ids, proposals, active, client } = await proposed();
  await client.learnings.remove(proposals[1].id);
  await client.learnings.edit(ids[1], { content: "Install with yarn" });

  await expect(client.learnings.approve(proposals[0].id)).rejects.toThrow(`${ids[1]} has been reworded`);
  expect(await active()).toHaveLength(4);
});

test("a proposal can be approved in another clone", async () => {
  const { proposals, active, client } = await proposed();
  const other = scratchProject(KEYWORDS);
  await other.client.sync.import((await client.sync.export()).path);

  await other.client.learnings.approve(proposals[1].id);
  expect(await active(other.client)).toEqual([TEXTS[1], TEXTS[3], TEXTS[0]]);
});

test("of more learnings than a prompt holds, the most alike are shown", async () => {
  const project = scratchProject(KEYWORDS);
  const long = Array.from({ length: 8 }, (_, at) => `word${at}x `.repeat(2000));
  for (const content of [TEXTS[2], ...long, TEXTS[3]]) await project.client.learnings.add(content);
  project.note("answer", '{"merge": []}');

  expect(await project.json("learning:consolidate", ...EXEC)).toMatchObject({ compared: 2, total: 10 });
  expect(project.notes("prompt")).toContain(`    ${TEXTS[3]}`);
});
