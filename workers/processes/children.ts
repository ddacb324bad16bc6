import { realpathSync } from "node:fs";
import { headless } from "../launchers/headless.js";
import {
  type Command,
  type Exit,
  type Launched,
  type Launcher,
  type Mode,
  signalName,
  type Terminal,
} from "../launchers/launcher.js";
import { ptyLauncher } from "../launchers/pty.js";
import { TmuxServer } from "../launchers/tmux.js";
import { confine } from "../sandbox/confine.js";
import { Family, gitVariable, ownerVariable } from "./family.js";
import { Lifeline } from "./lifeline.js";
import { Snapshot, sharedSnapshot } from "./snapshot.js";
import { BUILD_DAEMONS } from "./spare.js";
import { type ProcessId, type ProcessInfo, processTable } from "./table.js";

export interface Child {
  /** Absent when it could not be started. */
  id?: ProcessId;
  exited: Promise<Exit>;
  terminal?: Terminal;
  /** Whether it, or any that it started, is at work rather than waiting. This reads the whole table. */
  isBusy(): Promise<boolean>;
  /** Ends it and all that it started. Returns any process that would not die. */
  end(graceMs?: number): Promise<ProcessId[]>;
}

export interface Limits {
  graceMs: number;
  spare?: readonly string[];
  /** In bytes, for all that one command starts. It is looked at in each census. */
  maxMemory?: number;
}

/** What is taking all the memory goes on taking it for as long as it is given. */
const OVERRUN_GRACE_MS = 250;

/** All the processes of one supervisor. */
export class Children {
  readonly #variable: string;
  readonly #gitVariable: string;
  readonly #marked = new Set<string>();
  readonly #graceMs: number;
  readonly #spare: readonly string[];
  readonly #maxMemory: number | undefined;
  /** Each with how it overran, if it has. */
  readonly #families = new Map<Family, Pick<Exit, "overran">>();
  readonly #lifeline: Lifeline;
  readonly #launchers: Record<Mode, Launcher>;

  constructor(supervisorId: string, { graceMs, spare = BUILD_DAEMONS, maxMemory }: Limits) {
    this.#maxMemory = maxMemory;
    this.#spare = spare;
    this.#variable = ownerVariable(supervisorId);
    this.#graceMs = graceMs;
    this.#lifeline = new Lifeline(supervisorId, graceMs, spare);
    this.#gitVariable = gitVariable(supervisorId);
    this.#launchers = { headless, pty: ptyLauncher, tmux: new TmuxServer(supervisorId) };
  }

  /** Starts a command in a session of its own. */
  async launch(runId: string, command: Command): Promise<Child> {
    // First, so that there is no instant at which a child could be left behind.
    this.#lifeline.start();
    const tagged = { ...command, env: { ...command.env, [this.#variable]: runId } };
    const confined = command.enclosure && confine(tagged, command.enclosure, this.#graceMs);
    const launch = async (): Promise<Launched> =>
      this.#launchers[command.mode ?? "headless"].launch(runId, { ...tagged, ...confined });
    const { pid, exited, terminal } = await launch().catch(async (error: unknown) => {
      await confined?.close();
      throw error;
    });

    const leader = pid === undefined ? undefined : processTable.find(pid);
    const family = new Family({
      tag: `${this.#variable}=${runId}`,
      outputs: terminal ? [] : [command.stdout, command.stderr].map((path) => realpathSync(path)),
      leaders: leader ? [leader] : [],
      isWatched: true,
      notOlderThan: leader?.age,
      first: command.endsItsChildren ? leader?.pid : undefined,
      spare: this.#spare,
    });
    const fate = {};
    this.#families.set(family, fate);
    this.#updateLifeline();

    return {
      id: leader,
      exited: exited.then((exit) => ({ ...(confined ? asInside(exit) : exit), ...fate })),
      terminal,
      isBusy: async () => family.observe(await sharedSnapshot(processTable)).some(({ isBusy }) => isBusy),
      end: (graceMs = this.#graceMs) =>
        family.end(graceMs).finally(() => this.#families.delete(family) && confined?.close()),
    };
  }

  /** The environment that marks git commands, and their hooks, as a run's. */
  mark(runId: string): Record<string, string> {
    this.#lifeline.start();
    this.#marked.add(runId);
    return { [this.#gitVariable]: runId };
  }

  /** For what a run starts from inside this process. Returns the environment that marks it, and the way to end it. */
  adopt(runId: string): { env: Record<string, string>; end(): Promise<unknown> } {
    this.#lifeline.start();
    const family = this.#tagged(`${this.#variable}=${runId}`);
    return { env: { [this.#variable]: runId }, end: () => family.end(this.#graceMs) };
  }

  /** Ends whatever a run's git hooks have left running. */
  async sweep(runId: string): Promise<void> {
    if (this.#marked.delete(runId)) await this.#tagged(`${this.#gitVariable}=${runId}`).end(this.#graceMs);
  }

  /** Notes every family's present descendants. Call it every second or so. */
  census(): void {
    if (this.#families.size === 0) return;
    const snapshot = new Snapshot(processTable);
    for (const [family, fate] of this.#families) {
      const members = family.observe(snapshot);
      if (this.#maxMemory && !fate.overran) fate.overran = overrunOf(members, this.#maxMemory);
      if (fate.overran) void family.end(Math.min(OVERRUN_GRACE_MS, this.#graceMs)).catch(() => {});
    }
    this.#updateLifeline();
  }

  async close(): Promise<void> {
    for (const launcher of Object.values(this.#launchers)) await launcher.close?.();
    this.#lifeline.close();
  }

  #tagged(tag: string): Family {
    const notOlderThan = processTable.find(process.pid)?.age;
    return new Family({ tag, outputs: [], leaders: [], isWatched: false, notOlderThan, spare: this.#spare });
  }

  #updateLifeline(): void {
    this.#lifeline.update([...this.#families.keys()].flatMap((family) => family.known));
  }
}

/** A sandbox tells of a signal as a shell does. */
function asInside(exit: Exit): Exit {
  const number = (exit.code ?? 0) - 128;
  return number > 0 && number < 32 ? { code: null, signal: signalName(number) } : exit;
}

/** Resident sizes count a shared page for each process that has it, so past the limit a fairer count is made. */
function overrunOf(members: readonly ProcessInfo[], limit: number): Exit["overran"] {
  const total = (of: (member: ProcessInfo) => number): number =>
    members.reduce((sum, member) => sum + of(member), 0);
  if (total(({ residentBytes }) => residentBytes) <= limit) return undefined;
  const bytes = total((member) => processTable.shareOfMemory?.(member.pid) ?? member.residentBytes);
  return bytes > limit ? { bytes, limit } : undefined;
}
