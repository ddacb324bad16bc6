import { setTimeout as sleep } from "node:timers/promises";
import { Snapshot, sharedSnapshot } from "./snapshot.js";
import { matcherOf } from "./spare.js";
import { type Marks, type ProcessId, type ProcessInfo, type ProcessTable, processTable } from "./table.js";

/** How long to keep trying after SIGKILL. Only a process stuck in the kernel outlasts it. */
const KILL_PATIENCE_MS = 5000;
export const GIT_GRACE_MS = 2000;

/** The name of the variable that marks all that a supervisor starts. Its value is the run's id. */
export function ownerVariable(supervisorId: string): string {
  return `TX_OWNER_${supervisorId.replace(/^sup-/, "")}`;
}

/** The same for the git commands that tx runs itself, which are given a moment to finish before they are ended. */
export function gitVariable(supervisorId: string): string {
  return `TX_GIT_${supervisorId.replace(/^sup-/, "")}`;
}

/** Lets the processes with a tag finish, and ends those that take too long. An interrupted git can leave a mess. */
export async function outlast(tag: string, patienceMs: number): Promise<void> {
  const family = new Family({ tag, outputs: [], leaders: [], isWatched: false });
  const deadline = performance.now() + patienceMs;
  while (family.living().length > 0 && performance.now() < deadline) await sleep(20);
  await family.end(GIT_GRACE_MS);
}

export interface Origin extends Marks {
  /** Processes known to belong, each the leader of its own group. */
  leaders: readonly ProcessId[];
  /**
   * Set by those who saw the leaders alive a moment ago. A group's number cannot be reused while it has
   * members, but after an unwatched gap it may have emptied and gone to a stranger.
   */
  isWatched: boolean;
  /** Nothing that started before this can belong. */
  notOlderThan?: number;
  /** A leader that has half the grace period to end the others itself. */
  first?: number;
  /** Globs on the command lines of members that are left running, with what they have started. Never the launched one. */
  spare?: readonly string[];
}

/**
 * Everything that one launch has started. A process is proved to belong by its identity, its parent,
 * its group, or a mark. Nothing else is ever signalled.
 */
export class Family {
  readonly #origin: Origin;
  readonly #table: ProcessTable;
  #known: Map<number, string>;
  #groups: Set<number>;

  constructor(origin: Origin, table: ProcessTable = processTable) {
    this.#origin = origin;
    this.#table = table;
    this.#known = new Map(origin.leaders.map(({ pid, start }) => [pid, start]));
    this.#groups = new Set(origin.isWatched ? this.#known.keys() : []);
  }

  get known(): ProcessId[] {
    return [...this.#known].map(([pid, start]) => ({ pid, start }));
  }

  /** Notes the present descendants, so that they are still known once orphaned. Returns the living. */
  observe(snapshot: Snapshot, marked: readonly ProcessInfo[] = []): ProcessInfo[] {
    const members = new Map(marked.map((found) => [found.pid, found]));
    const admit = (found: ProcessInfo): unknown => members.set(found.pid, found);
    for (const [pid, start] of this.#known) {
      const found = snapshot.find(pid);
      if (found?.start === start) admit(found);
    }
    for (const id of this.#groups) if (snapshot.find(id) && !members.has(id)) this.#groups.delete(id);
    for (const id of this.#groups) snapshot.inGroup(id).forEach(admit);
    // The loop goes on to those that it adds.
    for (const pid of members.keys()) [...snapshot.childrenOf(pid), ...snapshot.inGroup(pid)].forEach(admit);

    const all = [...members.values()];
    this.#known = new Map(all.map(({ pid, start }) => [pid, start]));
    this.#groups = new Set(
      all.map(({ group }) => group).filter((id) => members.has(id) || this.#groups.has(id)),
    );
    return all.filter((member) => member.state !== "zombie" && member.pid !== process.pid);
  }

  /** SIGTERM, the grace period, then SIGKILL. Resolves when none is left, with any that would not die. */
  async end(graceMs: number): Promise<ProcessId[]> {
    let began: number | undefined;
    const warned = new Set<number>();

    for (let pause = 2; ; pause = Math.min(pause * 2, 50)) {
      // One look can miss a process that forks and exits while the table is being read.
      const first = await sharedSnapshot(this.#table);
      let living = this.living(first);
      if (living.length === 0) living = this.living(first.next);

      const now = performance.now();
      began ??= now;
      const waited = now - began;
      if (living.length === 0 || waited > graceMs + KILL_PATIENCE_MS) return living;

      const leader = waited < graceMs / 2 && living.find(({ pid }) => pid === this.#origin.first);
      for (const { pid, state } of leader ? [leader] : living) {
        if (waited >= graceMs) {
          signal(pid, "SIGKILL");
        } else if (!warned.has(pid)) {
          signal(pid, "SIGTERM");
          if (state === "suspended") signal(pid, "SIGCONT");
          warned.add(pid);
        }
      }
      await sleep(pause);
    }
  }

  living(snapshot = new Snapshot(this.#table)): ProcessInfo[] {
    const { notOlderThan = 0 } = this.#origin;
    const candidates = snapshot.processes.filter(
      ({ pid, start, age, state }) =>
        age >= notOlderThan && state !== "zombie" && this.#known.get(pid) !== start,
    );
    return this.#unspared(this.observe(snapshot, this.#table.marked(candidates, this.#origin)));
  }

  #unspared(members: ProcessInfo[]): ProcessInfo[] {
    const { spare = [], leaders } = this.#origin;
    if (spare.length === 0 || members.length === 0) return members;

    const matches = matcherOf(spare);
    const isLeader = (pid: number): boolean => leaders.length === 1 && leaders[0]?.pid === pid;
    const spared = new Set(
      members.flatMap(({ pid }) => (!isLeader(pid) && matches(this.#table.commandLine(pid)) ? pid : [])),
    );
    for (let before = 0; before !== spared.size; ) {
      before = spared.size;
      for (const { pid, parent } of members) if (spared.has(parent)) spared.add(pid);
    }
    return members.filter(({ pid }) => !spared.has(pid));
  }
}

function signal(pid: number, name: "SIGTERM" | "SIGCONT" | "SIGKILL"): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has just gone, or has become another user's.
  }
}
