import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { TxClient } from "../index.js";
import { bareEnvironment, CLI, type Comparison, peakMemory, within } from "./measure.js";

/** The default lease is renewed every 15 seconds, so two renewals fall in the time watched. */
const [RENEWAL_MS, BUSY_MS, IDLE_MS] = [15_000, 32_000, 45_000];

// Ten of claude's lines a second, with no process started for each.
const AGENT = `exec 3<> <(:)
for ((line = 0; ; line++)); do
  echo '{"type":"assistant","message":{"content":[{"type":"text","text":"Step '$line' reads the next file, and thinks."}]}}'
  read -t 0.1 -u 3
done`;

const CORE = "% of a core";

/** What one supervisor costs with nothing to do, and then with 200 talkative agents. */
export async function crowd(folder: string): Promise<Comparison[]> {
  return withSupervisor(folder, 200, async (supervisor) => {
    await sleep(2000);
    const idle = await shareOfCore([supervisor.pid], IDLE_MS);
    return [
      within(1, "a supervisor with no tasks", idle, CORE),
      ...(await watchAgents(supervisor, { cpu: 15, megabytes: 150 })),
    ];
  });
}

/** The same with five times as many. */
export async function thousand(folder: string): Promise<Comparison[]> {
  return withSupervisor(folder, 1000, (supervisor) => watchAgents(supervisor, { cpu: 75, megabytes: 250 }));
}

interface Supervisor {
  pid: number;
  size: number;
  folder: string;
  tx: TxClient;
  hasEnded(): boolean;
}

async function withSupervisor(
  folder: string,
  size: number,
  measure: (supervisor: Supervisor) => Promise<Comparison[]>,
): Promise<Comparison[]> {
  if (process.platform !== "linux") {
    console.log(`${size} agents: skipped, since it reads /proc`);
    return [];
  }
  mkdirSync(join(folder, ".tx"));
  writeFileSync(join(folder, "agent.sh"), AGENT);
  writeFileSync(
    join(folder, ".tx/config.toml"),
    '[agents.talker]\ncommand = "bash"\nargs = ["agent.sh"]\nformat = "claude"\n',
  );
  const tx = new TxClient({ dbPath: join(folder, ".tx/tasks.db") });
  const args = [CLI, "worker", "start", "-n", `${size}`, "--agent", "talker"];
  const swarm = spawn(process.execPath, args, { cwd: folder, env: bareEnvironment(folder), stdio: "ignore" });
  const hasEnded = (): boolean => swarm.exitCode !== null || swarm.signalCode !== null;

  try {
    return await measure({ pid: swarm.pid as number, size, folder, tx, hasEnded });
  } finally {
    if (swarm.kill()) await once(swarm, "exit");
    await tx.close();
  }
}

/** Gives every worker a task, watches them work, and stops them. Memory and leases are followed through all three. */
async function watchAgents(
  supervisor: Supervisor,
  most: { cpu: number; megabytes: number },
): Promise<Comparison[]> {
  const { pid, size, folder, tx } = supervisor;
  await tx.plans.import("plan.md", {
    text: Array.from({ length: size }, (_, n) => `- Task ${n}\n`).join(""),
  });
  const extremes = followToEnd(supervisor);

  let agents: number[] = [];
  while (agents.length < size) {
    await sleep(1000);
    if (supervisor.hasEnded()) throw new Error("the swarm has ended");
    const { runs } = await tx.runs.list({ limit: size });
    agents = runs.flatMap((run) => (run.activity && run.pid) || []);
  }
  const [busy, theirs] = await Promise.all([shareOfCore([pid], BUSY_MS), shareOfCore(agents, BUSY_MS)]);
  const held = (await tx.claims.list()).length;
  if (held !== size) throw new Error(`only ${held} agents still have their claims`);

  process.kill(pid);
  const stoppedAt = performance.now();
  const { megabytes, unrenewedMs } = await extremes;
  const stopSeconds = (performance.now() - stoppedAt) / 1000;
  if (agents.some((agent) => existsSync(`/proc/${agent}/cwd`)))
    throw new Error("an agent outlived its swarm");

  return [
    {
      work: `a supervisor of ${size} agents that each print 10 lines a second`,
      measured: busy,
      baseline: "the agents",
      baselineMeasured: theirs,
      unit: CORE,
      most: most.cpu,
    },
    {
      work: "its peak memory",
      measured: megabytes,
      baseline: "node -e 0",
      baselineMeasured: peakMemory(["-e", "0"], folder),
      unit: "MB",
      most: most.megabytes,
    },
    {
      work: "the longest that a lease went unrenewed",
      measured: unrenewedMs,
      baseline: "the interval",
      baselineMeasured: RENEWAL_MS,
      unit: "ms",
      limit: 1.1,
    },
    within(RENEWAL_MS / 1000, "stopping them all", stopSeconds, "s"),
  ];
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

async function followToEnd({
  pid,
  tx,
  hasEnded,
}: Supervisor): Promise<{ megabytes: number; unrenewedMs: number }> {
  let [megabytes, unrenewedMs] = [0, 0];
  for (; !hasEnded(); await sleep(250)) {
    const [, peak = 0] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8")) ?? [];
    megabytes = Math.max(megabytes, Number(peak) / 1024);

    const askedAt = Date.now();
    const soonest = Math.min(
      ...(await tx.claims.list()).map(({ leaseExpiresAt }) => Date.parse(leaseExpiresAt)),
    );
    unrenewedMs = Math.max(unrenewedMs, askedAt - (soonest - RENEWAL_MS * 4));
  }
  return { megabytes, unrenewedMs };
}
