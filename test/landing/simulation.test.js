import { describe, expect, test } from "vitest";
import { seededRandom } from "../../bench/measure.js";
import { simulate } from "./simulation.js";

const FIRST_SEED = Number(process.env.TX_TEST_SEED ?? 1);
const RUNS = Number(process.env.TX_TEST_RUNS ?? 1000);

const arriving = (amount, more = () => ({})) =>
  Array.from({ length: amount }, (_, index) => ({ id: `c${index}`, at: 0, ...more(index) }));

/** Bad changes, pairs that fail only together, a flaky check, and a user who commits and may break the target. */
function worldOf(seed) {
  const random = seededRandom(seed);
  const upTo = (most) => 1 + Math.floor(random() * most);
  const changes = arriving(upTo(60), (index) => {
    const luck = random();
    return { at: upTo(100), isBad: luck < 0.1, failsWith: luck > 0.9 ? `c${index - upTo(3)}` : undefined };
  });
  const commits = Array.from({ length: upTo(6) - 1 }, (_, index) => ({ id: `u${index}`, at: upTo(150) }));
  if (random() < 0.3) {
    const at = upTo(80);
    commits.push({ id: "breakage", at, breaks: true });
    changes.push({ id: "mend", at: at + upTo(40), mends: "breakage" });
  }
  return { seed, changes, commits, flakiness: random() < 0.5 ? 0.15 : 0, checks: upTo(8), batch: upTo(16) };
}

describe("the queue's decisions", () => {
  test("never make the target red, charge no sound change, and land every one", () => {
    const seen = { blamed: 0, flaky: 0, red: 0, batches: 0 };

    for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
      const world = worldOf(seed);
      const { landings, blamed, target, left, mostAtOnce, flaky, waitedOnRed } = simulate(world);

      expect({
        seed,
        unsound: landings.filter(({ isGreen, wasChecked }) => !isGreen || !wasChecked),
        tooLarge: landings.filter(({ changes }) => changes.length > world.batch),
        unfair: blamed.filter(({ isFair }) => !isFair),
        notOnce: world.changes.filter(
          ({ id }) => target.filter((found) => found.replaceAll("+", "") === id).length !== 1,
        ),
        left,
        isBounded: mostAtOnce <= world.checks,
      }).toEqual({ seed, unsound: [], tooLarge: [], unfair: [], notOnce: [], left: [], isBounded: true });

      seen.blamed += blamed.length;
      seen.flaky += flaky;
      seen.red += waitedOnRed.length;
      seen.batches += landings.filter(({ changes }) => changes.length > 1).length;
    }
    // Or the worlds would prove little.
    expect(Object.values(seen).every((amount) => amount > RUNS / 10)).toBe(true);
  });

  test("check sound changes in batches, side by side", () => {
    const { checks, time } = simulate({ seed: 1, changes: arriving(32), checks: 2, batch: 16, checkTime: 5 });
    expect({ checks, time }).toEqual({ checks: 2, time: 5 });
  });

  test("do not hold sound changes until the culprit has been blamed", () => {
    const changes = arriving(16, (index) => ({ isBad: index === 0 }));
    const { landings, blamed } = simulate({ seed: 1, changes, checks: 8, batch: 16, checkTime: 5 });
    expect([landings[0].changes.length, blamed]).toEqual([12, [{ id: "c0", isFair: true }]]);
  });

  test("keep changes waiting, uncharged, on a target that stays red", () => {
    const commits = [{ id: "breakage", at: -1, breaks: true }];
    const { left, blamed, landings } = simulate({
      seed: 1,
      changes: arriving(5),
      commits,
      checks: 2,
      batch: 16,
    });
    expect([left.filter(({ red }) => red).length, blamed, landings]).toEqual([5, [], []]);
  });
});
