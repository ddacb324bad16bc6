import { describe, expect, test } from "vitest";
import { storm } from "./storm.js";

// The agent needs flock and setsid.
describe.skipIf(process.platform !== "linux")(
  "a short storm of kills and suspensions",
  { timeout: 240_000 },
  () => {
    test("breaks no promise", async () => {
      const { violations, figures } = await storm({ seed: 1, tasks: 20, faults: 50 });
      expect(violations).toEqual([]);
      expect(figures.runs).toBeGreaterThan(figures.tasks);
    });

    test("breaks none on three hosts, with a crash of the database and a host cut off", async () => {
      const { violations, figures } = await storm({ store: "postgres", seed: 1, tasks: 12, faults: 20 });
      expect(violations).toEqual([]);
      expect(Object.keys(figures.outages)).toEqual(["host cut off", "database crashed"]);
    });
  },
);
