import { mkdirSync, mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buildRelease } from "../scripts/release.js";
import { NEW_REPOSITORY, projectOf } from "./fixtures.js";
import { CLI, type Comparison, medians, run, timeNode } from "./measure.js";

interface Load {
  tasks: number;
  workers: number;
  agentSeconds: number;
  /** A shell command. */
  check: string;
  /** Whether every tenth task's first change fails the check. */
  hasFailures?: boolean;
  flags?: string[];
}

const BURN = `node -e 'let sum = 0; for (let i = 0; i < 2e8; i++) sum += i'`;

/** How long swarms of sleeps take to land, beside the least that any queue could take: the waves of agents, and one check. */
export async function queue(folder: string): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  const sleeps = [
    { tasks: 20, workers: 10, agentSeconds: 6, checkSeconds: 2 },
    { tasks: 100, workers: 25, agentSeconds: 10, checkSeconds: 5 },
    {
      tasks: 100,
      workers: 25,
      agentSeconds: 10,
      checkSeconds: 5,
      hasFailures: true,
      flags: ["--checks", "8"],
    },
  ];

  for (const { checkSeconds, ...load } of sleeps) {
    const { tasks, workers, agentSeconds, hasFailures } = load;
    const { ms, checks } = land(folder, CLI, { ...load, check: `sleep ${checkSeconds}` });
    const floor =
      Math.ceil((hasFailures ? tasks + tasks / 10 : tasks) / workers) * agentSeconds + checkSeconds;
    const work = `${tasks} tasks on ${workers} workers${hasFailures ? ", a tenth failing at first" : ""}`;

    comparisons.push({
      work,
      measured: ms / 1000,
      baseline: "the floor",
      baselineMeasured: floor,
      unit: "s",
      limit: hasFailures ? 2 : 1.5,
    });
    if (!hasFailures)
      comparisons.push({
        work: `${work}, checks begun`,
        measured: checks,
        baseline: "the tasks",
        baselineMeasured: tasks,
        unit: "checks",
        limit: 1,
      });
  }
  return comparisons;
}

/** The same with a check that burns a core, so that checking side by side gains little, beside the last release. */
export async function burning(folder: string): Promise<Comparison[]> {
  const load = { tasks: 20, workers: 10, agentSeconds: 6, check: BURN };
  const programs = [buildRelease(join(folder, "release")), CLI];
  const [baselineMeasured = 0, measured = 0] = await medians(
    1,
    programs.map((cli) => () => land(folder, cli, load).ms / 1000),
  );
  return [
    {
      work: "20 tasks on 10 workers, a check that burns a core",
      measured,
      baseline: "the last release",
      baselineMeasured,
      unit: "s",
      limit: 1,
    },
  ];
}

function land(
  folder: string,
  cli: string,
  { tasks, workers, agentSeconds, check, hasFailures, flags = [] }: Load,
): { ms: number; checks: number } {
  const base = mkdtempSync(join(folder, "swarm-"));
  const [cwd, counter] = [join(base, "project"), join(base, "checks")];
  mkdirSync(cwd);
  run("sh", ["-c", NEW_REPOSITORY], cwd);
  const titles = Array.from({ length: tasks }, (_, index) => ({
    title: hasFailures && index % 10 === 4 ? `bad ${index}` : `good ${index}`,
  }));
  projectOf(cwd, titles, cli);

  const agent = `sleep ${agentSeconds}; if [ $TX_ATTEMPT = 1 ]; then echo "$TX_TASK_TITLE"; else echo good; fi > "$TX_TASK_ID.txt"`;
  const verify = `echo >> '${counter}'; ${check}; ! grep -qs bad *.txt`;
  const ms = timeNode(
    [cli, "worker", "start", "-n", String(workers), "--drain", "--exec", agent, "--verify", verify, ...flags],
    cwd,
  );

  const landed = readdirSync(cwd).filter(
    (name) => name.endsWith(".txt") && readFileSync(join(cwd, name), "utf8").startsWith("good"),
  );
  if (landed.length !== tasks) throw new Error(`only ${landed.length} sound tasks landed`);
  return { ms, checks: readFileSync(counter, "utf8").length };
}
