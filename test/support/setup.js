import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

// The tests may themselves be run by an agent under tx, whose project they must not touch.
for (const name of Object.keys(process.env)) {
  if (/^(TX_(?!OWNER_|TEST_)|GIT_)/.test(name)) delete process.env[name];
}

// Nor may they read the user's own config and learnings.
process.env.XDG_STATE_HOME = mkdtempSync(join(tmpdir(), "tx-test-state-"));
afterAll(() => rmSync(process.env.XDG_STATE_HOME, { recursive: true, force: true }));
process.env.XDG_CONFIG_HOME = process.env.XDG_DATA_HOME = "/nonexistent";
