import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { TxClient } from "../index.js";
import { bareEnvironment, CLI, type Comparison, peakMemory, within } from "./measure.js";

const AGENTS = 200;
/** The default lease is renewed every 15 seconds, so two renewals fall in the time watched. */
const [RENEWAL_MS, BUSY_MS, IDLE_MS] = [15_000, 32_000, 45_000];

// Ten of claude's lines a second, with no process started for each.
const AGENT = `exec 3<> <(:)
for ((line = 0; ; line++)); do
  echo '{"type":"assistant","message":{"content":[{"type":"text","text":"Step '$line' reads the next file, and thinks."}]}}'
  read -t 0.1 -u 3
done`;

/** What one supervisor costs with nothing to do, and then with many talkative agents. */
export async function crowd(folder: string): Promise<Comparison[]> {
  if (process.platform !== "linux") {
    console.log("crowd: skipped, since it reads /proc");
    return [];
  }
  mkdirSync(join(folder, ".tx"));
  writeFileSync(join(folder, "agent.sh"), AGENT);
  writeFileSync(
    join(folder, ".tx/config.toml"),
    '[agents.talker]\ncommand = "bash"\nargs = ["agent.sh"]\nformat = "claude"\n',
  );
  const tx = new TxClient({ dbPath: join(folder, ".tx/tasks.db") });
  const args = [CLI, "worker", "start", "-n", `${AGENTS}`, "--agent", "talker"];
  const swarm = spawn(process.execPath, args, { cwd: folder, env: bareEnvironment(folder), stdio: "ignore" });
  const supervisor = [swarm.pid as number];

  try {
    await sleep(2000);
    const idle = await shareOfCore(supervisor, IDLE_MS);

    await tx.plans.import("plan.md", {
      text: Array.from({ length: AGENTS }, (_, n) => `- Task ${n}\n`).join(""),
    });
    let agents: number[] = [];
    while (agents.length < AGENTS) {
      await sleep(250);
      if (swarm.exitCode !== null) throw new Error("the swarm has ended");
      const { runs } = await tx.runs.list({ limit: AGENTS });
      agents = runs.flatMap(({ activity, pid }) => (activity && pid) || []);
    }
    const [busy, theirs, longestMs] = await Promise.all([
      shareOfCore(supervisor, BUSY_MS),
      shareOfCore(agents, BUSY_MS),
      longestUnrenewed(tx),
    ]);
    const memory =
      Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${swarm.pid}/status`, "utf8"))?.[1]) / 1024;

    const work = `a supervisor of ${AGENTS} agents that each print 10 lines a second`;
    const unit = "% of a core";
    return [
      { work, measured: busy, baseline: "the agents", baselineMeasured: theirs, unit, most: 15 },
      within(1, "the same with no tasks", idle, unit),
      {
        work: "its peak memory",
        measured: memory,
        baseline: "node -e 0",
        baselineMeasured: peakMemory(["-e", "0"], folder),
        unit: "MB",
        most: 150,
      },
      {
        work: "the longest that a lease went unrenewed",
        measured: longestMs,
        baseline: "the interval",
        baselineMeasured: RENEWAL_MS,
        unit: "ms",
        limit: 1.1,
      },
    ];
  } finally {
    if (swarm.kill()) await once(swarm, "exit");
    await tx.close();
  }
}

/** The CPU that some processes use over the next while, in all their threads, in percent of one core. */
async function shareOfCore(pids: readonly number[], ms: number): Promise<number> {
  const hundredths = (): number =>
    pids.reduce((sum, pid) => {
      const [user, system] =
        readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1]?.split(" ").slice(11) ?? [];
      return sum + Number(user) + Number(system);
    }, 0);
  const before = hundredths();
  await sleep(ms);
  return ((hundredths() - before) * 1000) / ms;
}

async function longestUnrenewed(tx: TxClient): Promise<number> {
  let longest = 0;
  for (const end = performance.now() + BUSY_MS; performance.now() < end; await sleep(250)) {
    const claims = await tx.claims.list();
    if (claims.length !== AGENTS) throw new Error(`only ${claims.length} agents still have their claims`);
    const soonest = Math.min(...claims.map(({ leaseExpiresAt }) => Date.parse(leaseExpiresAt)));
    longest = Math.max(longest, Date.now() - (soonest - RENEWAL_MS * 4));
  }
  return longest;
}
