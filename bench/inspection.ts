import { inspect } from "../runtime/landing/inspect/inspect.js";
import { resolveSettings } from "../runtime/settings/resolve.js";
import { ROOT } from "../scripts/release.js";
import { readDiff } from "../workers/git/diff.js";
import { Git } from "../workers/git/git.js";
import type { Comparison } from "./measure.js";

/** How many of this repository's own commits would have been sent back or held, had each been a task's work. */
export async function inspection(): Promise<Comparison[]> {
  const git = new Git({ cwd: ROOT });
  const commits = (await git.run(["rev-list", "--min-parents=1", "--max-parents=1", "HEAD"])).split("\n");
  let measured = 0;

  for (const head of commits) {
    const findings = inspect({ files: await readDiff(git, { base: `${head}^`, head }) }, resolveSettings());
    for (const { problem } of findings) console.log(`${head.slice(0, 7)}: ${problem}`);
    if (findings.length > 0) measured++;
  }
  return [
    {
      work: "commits of this repository that inspection stops",
      measured,
      baseline: "all",
      baselineMeasured: commits.length,
      unit: "commits",
      most: 0,
    },
  ];
}
