import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { ROOT, scratchProject } from "../support/project.js";

const STORED = join(ROOT, "test/release/stored");

/** Each recorded format: its files, what its release showed of them, and the way to put them in a project. */
export const FORMATS = readdirSync(STORED).map((format) => {
  const read = (name) => readFileSync(join(STORED, format, name));
  const views = JSON.parse(read("views.json"));
  // Advice is not stored, and a later release may have better.
  for (const item of views.whole.attention) item.command = expect.stringContaining(item.id);
  const syncFiles = readdirSync(join(STORED, format)).filter((name) => name.endsWith(".jsonl"));

  function projectWith(names, project = scratchProject()) {
    for (const name of ["auth.md", "deploys.md"]) project.write(name, read(name));
    for (const name of names)
      project.write(
        `.tx/${name.replace(".gz", "")}`,
        name.endsWith(".gz") ? gunzipSync(read(name)) : read(name),
      );
    return project;
  }
  return { format, read, views, syncFiles, projectWith };
});
