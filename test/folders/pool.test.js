import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { holdingsIn } from "../../workers/folders/pool.js";
import { gitProject } from "../support/git-project.js";
import { ROOT } from "../support/project.js";

const EACH = 80;
const TAKER = `
  import { Folder } from "./workers/folders/folder.js";
  import { newFolder } from "./workers/folders/pool.js";
  import { findRepository } from "./workers/git/repository.js";

  const [home, holder] = process.argv.slice(2);
  const repository = await findRepository(process.cwd());
  for (let made = 0; made < ${EACH}; made++) await new Folder(repository, newFolder(home, "task", holder)).empty();
  process.exit();`;

test("processes that make and empty folders at the same time never get the same one", async () => {
  const project = gitProject();
  const [home, outfile] = [join(project.base, "pool"), join(project.base, "taker.mjs")];
  mkdirSync(home);
  await build({
    stdin: { contents: TAKER, resolveDir: ROOT },
    bundle: true,
    platform: "node",
    format: "esm",
    outfile,
  });

  const holders = ["a", "b", "c", "d"];
  const ends = await Promise.all(
    holders.map((holder) => project.run(process.execPath, [outfile, home, holder]).ended),
  );

  expect(ends).toMatchObject(holders.map(() => ({ code: 0, stderr: "" })));
  const paths = holdingsIn([home]).map(({ path }) => path);
  expect([paths.length, new Set(paths).size]).toEqual([holders.length * EACH, holders.length * EACH]);
});
