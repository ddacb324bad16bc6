import { expect, test } from "vitest";
import { storm } from "../chaos/storm.js";
import { HAS_SANDBOX } from "../support/sandbox.js";

test.skipIf(!HAS_SANDBOX)(
  "a short storm of kills and suspensions breaks no promise in the sandbox",
  async () => {
    const { violations, figures } = await storm({ seed: 1, tasks: 20, faults: 50, sandbox: true });
    expect(violations).toEqual([]);
    expect(figures.runs).toBeGreaterThan(figures.tasks);
    expect(figures.agentsConfined).toBeGreaterThanOrEqual(figures.agentsStarted);
  },
  240_000,
);
