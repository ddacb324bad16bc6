import { expect, test } from "vitest";
import { presentFacts, releasedFacts } from "./surface.js";

const [present, released] = [new Set(await presentFacts()), new Set(releasedFacts())];

test("every command, flag, tool, route and export that has been released is still there", () => {
  expect(released.size).toBeGreaterThan(1000);
  expect([...released].filter((fact) => !present.has(fact))).toEqual([]);
});

test("all that is there now is on record, which `npm run surface` sees to", () => {
  expect([...present].filter((fact) => !released.has(fact))).toEqual([]);
});
