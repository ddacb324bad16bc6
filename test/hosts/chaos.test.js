import { expect, test } from "vitest";
import { storm } from "../chaos/storm.js";

test.skipIf(process.platform !== "linux")(
  "a storm on three hosts, with a crash of the database and a host cut off, breaks no promise",
  async () => {
    const { violations, figures } = await storm({ store: "postgres", seed: 1, tasks: 12, faults: 20 });
    expect(violations).toEqual([]);
    expect(Object.keys(figures.outages)).toEqual(["host cut off", "database crashed"]);
  },
  240_000,
);
