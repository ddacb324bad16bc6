import { realpathSync } from "node:fs";
import { headless } from "../launchers/headless.js";
import type { Command, Exit, Launcher, Mode, Terminal } from "../launchers/launcher.js";
import { ptyLauncher } from "../launchers/pty.js";
import { TmuxServer } from "../launchers/tmux.js";
import { Family, gitVariable, ownerVariable } from "./family.js";
import { Lifeline } from "./lifeline.js";
import { BUILD_DAEMONS } from "./spare.js";
import { type ProcessId, processTable } from "./table.js";

export interface Child {
  /** Absent when it could not be started. */
  id?: ProcessId;
  exited: Promise<Exit>;
  terminal?: Terminal;
  /** Ends it and all that it started. Returns any process that would not die. */
  end(graceMs?: number): Promise<ProcessId[]>;
}

/** All the processes of one supervisor. */
export class Children {
  readonly #variable: string;
  readonly #gitVariable: string;
  readonly #marked = new Set<string>();
  readonly #graceMs: number;
  readonly #spare: readonly string[];
  readonly #families = new Set<Family>();
  readonly #lifeline: Lifeline;
  readonly #launchers: Record<Mode, Launcher>;

  constructor(supervisorId: string, graceMs: number, spare = BUILD_DAEMONS) {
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
    const { pid, exited, terminal } = await this.#launchers[command.mode ?? "headless"].launch(runId, tagged);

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
    this.#families.add(family);
    this.#updateLifeline();

    return {
      id: leader,
      exited,
      terminal,
      end: (graceMs = this.#graceMs) => family.end(graceMs).finally(() => this.#families.delete(family)),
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
    const processes = processTable.list();
    for (const family of this.#families) family.observe(processes);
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
    this.#lifeline.update([...this.#families].flatMap((family) => family.known));
  }
}
