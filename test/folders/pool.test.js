import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { holdingsIn } from "../../workers/folders/pool.js";
import { gitProject } from "../support/git-project.js";
import { ROOT, TSX } from "../support/project.js";

const EACH = 80;
const source = (path) => JSON.stringify(join(ROOT, path));
const TAKER = `
  import { Folder } from ${source("workers/folders/folder.ts")};
  import { newFolder } from ${source("workers/folders/pool.ts")};
  import { findRepository } from ${source("workers/git/repository.ts")};

  const [home, holder] = process.argv.slice(2);
  const repository = await findRepository(process.cwd());
  for (let made = 0; made < ${EACH}; made++) await new Folder(repository, newFolder(home, "task", holder)).empty();
  process.exit();`;

test("processes that make and empty folders at the same time never get the same one", async () => {
  const project = gitProject();
  const home = join(project.base, "pool");
  mkdirSync(home);
  project.write("taker.mjs", TAKER);

  const holders = ["a", "b", "c", "d"];
  const ends = await Promise.all(
    holders.map((holder) => project.run(process.execPath, [TSX, "taker.mjs", home, holder]).ended),
  );

  expect(ends).toMatchObject(holders.map(() => ({ code: 0, stderr: "" })));
  const paths = holdingsIn([home]).map(({ path }) => path);
  expect([paths.length, new Set(paths).size]).toEqual([holders.length * EACH, holders.length * EACH]);
});
