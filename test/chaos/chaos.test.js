import { expect, test } from "vitest";
import { storm } from "./storm.js";

// The agent needs flock and setsid.
test.skipIf(process.platform !== "linux")(
  "a short storm of kills and suspensions breaks no promise",
  async () => {
    const { violations, figures } = await storm({ seed: 1, tasks: 20, faults: 50 });
    expect(violations).toEqual([]);
    expect(figures.runs).toBeGreaterThan(figures.tasks);
    expect(figures.sentBack).toBeGreaterThan(0);
  },
  240_000,
);
