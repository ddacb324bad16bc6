import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "../../bench/measure.js";
import { TxClient } from "../../index.js";
import { processTable } from "../../workers/processes/table.js";
import { linesOf, until } from "../support/wait.js";
import { openArena } from "./arena.js";
import { check } from "./check.js";

const SWARM = ["-n", "2", "--max-attempts", "1000", "--retry-delay", "1ms", "--grace", "300ms"];
/** It is slow enough for batches to form, and keeps its own record of the trees that it has passed. */
const CHECK = `sleep 0.3; if ls work/*.bad 2> /dev/null; then echo "bad work"; exit 1; fi; git rev-parse 'HEAD^{tree}' >> "$NOTES/passed"`;
/** Between hosts it must outlast the suspensions, for a frozen host cannot be told from one that is gone. */
const SHARED_LEASE_MS = 8000;
/** bubblewrap's two processes, tx's first one inside, and the agent. Any of them is struck. */
const SANDBOX_DEPTH = 4;

/**
 * Runs three swarms over a graph while killing and suspending their processes, lets them finish, and
 * checks the result. The seed fixes the graph and the random choices; timing is left to the machine.
 */
export async function storm({
  seed,
  tasks,
  faults: wanted,
  gapMs = 150,
  fencing = true,
  store = "sqlite",
  sandbox = false,
  keep = false,
  onProgress = () => {},
}) {
  const arena = await openArena({ fencing, store });
  const client = new TxClient({ dbPath: arena.dbPath, cwd: arena.dir });
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const record = { acknowledged: [], faults: {}, outages: {}, resets: 0, lateWrites: 0, complaints: [] };
  const [supervisors, writers, pending] = [new Set(), new Set(), new Set()];
  const began = Date.now();
  let phase = "storm";

  const newTask = () => {
    const blockedBy =
      record.acknowledged.length > 10
        ? Array.from({ length: Math.floor(random() * 3) }, () => pick(record.acknowledged))
        : [];
    return { title: `After ${blockedBy.join(" ") || "nothing"}`, blockedBy };
  };

  const placement = arena.server
    ? ["--lease", `${SHARED_LEASE_MS}ms`, "--remote", "origin"]
    : ["--lease", "1s"];
  const isOutage = (stderr) => arena.server && /cannot reach postgres:/.test(stderr);

  async function supervise(host) {
    while (phase !== "over") {
      const { child, ended } = arena.tx(host, [
        "worker",
        "start",
        ...SWARM,
        ...placement,
        ...(sandbox ? ["--sandbox", ...arena.allowances] : []),
        "--verify",
        CHECK,
        "--exec",
        `exec sh '${arena.agent}'`,
      ]);
      host.supervisor = child;
      supervisors.add(child);
      const { code, stderr } = await ended;
      supervisors.delete(child);
      if (code && !isOutage(stderr))
        record.complaints.push(`a supervisor exited with ${code}: ${stderr.slice(-500)}`);
    }
  }

  /** Adds tasks, and now and then writes as a run that may long since have lost its claim. */
  async function write() {
    while (phase === "storm") {
      const [, taskId, runId] = pick(linesOf(join(arena.notes, "effects")))?.split(" ") ?? [];
      const host = pick(arena.hosts.filter(({ isCut }) => !isCut));
      const isLate = runId && random() < 0.6;
      const { title, blockedBy } = newTask();
      const { child, ended } = isLate
        ? arena.tx(host, ["label", "assign", taskId, `late-${++record.lateWrites}`, "--json"], {
            TX_RUN_ID: runId,
          })
        : arena.tx(host, ["add", title, ...blockedBy.flatMap((id) => ["--blocked-by", id]), "--json"]);

      writers.add(child);
      const { code, stdout, stderr } = await ended;
      writers.delete(child);
      if (code === 0 && !isLate) record.acknowledged.push(JSON.parse(stdout).id);
      if (code && !stderr.includes("claim_lost") && !isOutage(stderr))
        record.complaints.push(`a writer failed: ${stderr}`);
      await sleep(random() * 4 * gapMs);
    }
  }

  /** Only processes that this run started, each checked again just before it is signalled. */
  function strike() {
    // A host that is cut off is left to stop its own agents.
    const spared = arena.hosts.filter(({ isCut }) => isCut).map(({ supervisor }) => supervisor);
    const exposed = (set) => [...set].filter((child) => !spared.includes(child));
    const children = (set) => exposed(set).flatMap(({ pid }) => processTable.find(pid) ?? []);
    const ofSupervisors = (found) => generations(exposed(supervisors), found, sandbox ? SANDBOX_DEPTH : 1);
    const kind = pick(["supervisor", "supervisor", "agent", "agent", "agent", "agent", "writer", "writer"]);
    const victim = pick(
      kind === "agent"
        ? ofSupervisors(arena.marked("TX_RUN_ID="))
        : children(kind === "writer" ? writers : supervisors),
    );
    const send = (signal) => {
      try {
        return (
          victim && processTable.find(victim.pid)?.start === victim.start && process.kill(victim.pid, signal)
        );
      } catch {
        return false;
      }
    };

    const signal = random() < 0.5 ? "SIGKILL" : "SIGSTOP";
    if (!send(signal)) return;
    record.faults[`${signal} ${kind}`] = (record.faults[`${signal} ${kind}`] ?? 0) + 1;
    if (signal === "SIGSTOP") pending.add(sleep(random() * 2000).then(() => send("SIGCONT")));
  }

  /** Crashes the database, and cuts a busy host off for longer than its lease, in turn. */
  async function breakNetwork() {
    const count = (fault) => (record.outages[fault] = (record.outages[fault] ?? 0) + 1);
    do {
      const { host: name } = await until(
        async () =>
          (await client.workers.list()).find(({ status, step }) => status === "busy" && step === "execute"),
        120_000,
      );
      const host = arena.hosts.find(({ env }) => env.TX_HOST === name);
      host.isCut = host.link.cut();
      await sleep(SHARED_LEASE_MS * 1.5);
      host.isCut = host.link.mend();
      count("host cut off");

      await sleep(random() * 5000);
      await arena.server.stop();
      await sleep(random() * 1000);
      await arena.server.start();
      count("database crashed");
      if (total(record.faults) < wanted) await sleep(random() * 10_000);
    } while (total(record.faults) < wanted);
  }

  /** A task that was running at five crashes in a row is parked, as it should be. A person would reset it. */
  async function remaining() {
    const { tasks: counts, attention } = await client.workers.status();
    for (const { id, message } of attention) {
      if (!message.includes("crashes in a row")) record.complaints.push(`${id} was parked: ${message}`);
      await client.tasks.reset(id);
      record.resets++;
    }
    const { done = 0, ...open } = counts;
    onProgress({ done, faults: total(record.faults) });
    return total(open);
  }

  try {
    while (record.acknowledged.length < tasks)
      record.acknowledged.push((await client.tasks.create(newTask())).id);
    const supervising = arena.hosts.map(supervise);
    const breaking = arena.server && breakNetwork();
    const writing = [write(), write()];

    while (total(record.faults) < wanted) {
      await sleep(random() * 2 * gapMs);
      strike();
      await remaining();
    }
    phase = "calm";
    const { done: doneInStorm = 0 } = (await client.workers.status()).tasks;
    await Promise.all([breaking, ...writing, ...pending]);
    const deadline = Date.now() + 60_000 + 2000 * record.acknowledged.length;
    while ((await remaining()) > 0 && Date.now() < deadline) await sleep(200);

    phase = "over";
    for (const child of supervisors) child.kill("SIGTERM");
    await Promise.all(supervising);
    await until(() => arena.marked().length === 0, 10_000).catch(() => {});

    const { violations, figures } = await check(arena, record);
    return {
      violations,
      figures: {
        seed,
        ...figures,
        doneInStorm,
        faults: record.faults,
        outages: record.outages,
        resets: record.resets,
        lateWrites: record.lateWrites,
        seconds: Math.round((Date.now() - began) / 1000),
      },
      folder: arena.base,
    };
  } finally {
    phase = "over";
    await client.close();
    await arena.close(keep);
  }
}

/** The children of some processes, their children, and so on to a depth. */
function generations(parents, processes, depth) {
  if (depth === 0) return [];
  const children = processes.filter(({ parent }) => parents.some(({ pid }) => pid === parent));
  return [...children, ...generations(children, processes, depth - 1)];
}

export function total(counts) {
  return Object.values(counts).reduce((sum, amount) => sum + amount, 0);
}
