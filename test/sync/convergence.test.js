import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../bench/measure.js";
import { TxClient, TxError } from "../../index.js";
import { ownClock, pull, send, sharedState } from "./clones.js";

const index = fc.nat(3);
const word = fc.constantFrom("a", "b", "c");

/** Each edit has a weight, and takes a client, two task ids and a word. */
const EDITS = {
  add: [3, (tx, _, __, title) => tx.tasks.create({ title })],
  addChild: [1, (tx, parentId, _, title) => tx.tasks.create({ title, parentId })],
  retitle: [2, (tx, id, _, title) => tx.tasks.update(id, { title })],
  describe: [1, (tx, id, _, description) => tx.tasks.update(id, { description })],
  move: [3, (tx, id, parentId) => tx.tasks.update(id, { parentId })],
  block: [5, (tx, id, other) => tx.tasks.block(id, other)],
  unblock: [1, (tx, id, other) => tx.tasks.unblock(id, other)],
  setAside: [1, (tx, id) => tx.tasks.update(id, { status: "blocked" })],
  cancel: [3, (tx, id) => tx.tasks.update(id, { status: "cancelled" })],
  finish: [3, (tx, id, _, summary) => tx.tasks.done(id, { summary })],
  reset: [1, (tx, id) => tx.tasks.reset(id)],
  remove: [2, (tx, id) => tx.tasks.delete(id, { cascade: true })],
  restore: [2, (tx, id) => tx.tasks.restore(id)],
  label: [1, (tx, id, _, name) => tx.labels.assign(id, name)],
  unlabel: [1, (tx, id, _, name) => tx.labels.unassign(id, name)],
  checkpoint: [1, (tx, id, _, note) => tx.tasks.checkpoint(id, note)],
  tryOut: [1, (tx, id) => tx.claims.claim(id, "w").then(() => tx.claims.release(id, "w"))],
  pin: [1, (tx, _, __, text) => tx.pins.set("style", text)],
  unpin: [1, (tx) => tx.pins.remove("style")],
  export: [2, (tx) => tx.sync.export()],
  compact: [1, (tx) => tx.sync.compact()],
  import: [2, (tx) => tx.sync.import()],
};

const steps = fc.array(
  fc.record({
    name: fc.oneof(
      ...Object.entries({ ...EDITS, pull: [3], send: [4] }).map(([name, [weight]]) => ({
        weight,
        arbitrary: fc.constant(name),
      })),
    ),
    who: fc.nat(2),
    peer: fc.nat(2),
    first: index,
    second: index,
    word,
    // Often none, so that writes tie.
    laterMs: fc.constantFrom(0, 0, 1, 1000),
  }),
  { maxLength: 60, size: "max" },
);
const skews = fc.array(fc.constantFrom(0, 0, -3_600_000, 5000), { minLength: 3, maxLength: 3 });

test("three clones end up the same, whatever they did, in whatever order, and by whatever clocks", async () => {
  const setClock = ownClock();

  const property = fc.asyncProperty(steps, skews, fc.nat(), async (script, skewMs, seed) => {
    const base = mkdtempSync(join(tmpdir(), "tx-test-"));
    const [fresh, ...clones] = ["fresh", "a", "b", "c"].map((name) => ({
      dir: join(base, name),
      client: new TxClient({ dbPath: join(base, name, ".tx/tasks.db"), actor: "human" }),
    }));
    const random = seededRandom(seed);
    const jumble = (lines) =>
      [...lines, ...lines.filter(() => random() < 0.2)]
        .map((line) => [random(), line])
        .sort(([a], [b]) => a - b)
        .map(([, line]) => line);

    try {
      let now = Date.UTC(2026, 0, 1);
      setClock(now);
      const ids = [];
      for (const title of ["w", "x", "y"]) ids.push((await clones[0].client.tasks.create({ title })).id);
      for (const clone of clones) await send(clones[0], clone);

      for (const { name, who, peer, first, second, word: text, laterMs } of script) {
        now += laterMs;
        setClock(now + skewMs[who]);
        const pick = (at) => (at < 3 ? ids[at] : ids.at(-1));
        if (name === "pull") pull(clones[who], clones[peer], jumble);
        else if (name === "send") await send(clones[peer], clones[who], jumble);
        else {
          const made = await EDITS[name]
            [1](clones[who].client, pick(first), pick(second), text)
            .catch(refused);
          if (name.startsWith("add") && made) ids.push(made.id);
        }
      }

      for (const clone of clones) await clone.client.sync.export();
      for (const clone of clones) for (const other of clones) pull(clone, other, jumble);
      for (const clone of clones) await clone.client.sync.import();
      for (const clone of clones) await clone.client.sync.compact();
      pull(fresh, clones[0]);

      const expected = await sharedState(fresh);
      const file = ({ dir }) => readFileSync(join(dir, ".tx/tasks.jsonl"), "utf8");
      expect(file(fresh)).toContain(ids.at(-1));
      for (const clone of clones) {
        expect(await sharedState(clone)).toEqual(expected);
        expect((await clone.client.sync.export()).added).toBe(0);
        expect(file(clone)).toBe(file(fresh));
      }
    } finally {
      await Promise.all([fresh, ...clones].map(({ client }) => client.close()));
      rmSync(base, { recursive: true });
    }
  });

  await fc.assert(property, {
    seed: Number(process.env.TX_TEST_SEED ?? 1),
    numRuns: Number(process.env.TX_TEST_RUNS ?? 40),
  });
}, 600_000);

/** An edit that the rules forbid just then is simply not made. */
function refused(error) {
  if (!(error instanceof TxError) || /database|internal/.test(error.code)) throw error;
}
