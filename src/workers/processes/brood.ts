import { closeSync, openSync, realpathSync } from "node:fs";
import { execa, type Options } from "execa";
import { Family, gitVariable, ownerVariable } from "./family.js";
import { Lifeline } from "./lifeline.js";
import { type ProcessId, processTable } from "./table.js";

export interface Command {
  program: string;
  args: readonly string[];
  cwd: string;
  env: Record<string, string | undefined>;
  /** Its stdin is this file, so it finds the end of its input with nobody waiting on a pipe. */
  input?: string;
  /** Output is appended straight to these files, and so survives the supervisor. */
  stdout: string;
  stderr: string;
}

export interface Exit {
  code: number | null;
  signal: string | null;
  /** Why it could not be started, as a system code such as `ENOENT`. */
  launchError?: string;
}

export interface Child {
  /** Absent when it could not be started. */
  id?: ProcessId;
  exited: Promise<Exit>;
  /** Ends it and all that it started. Returns any process that would not die. */
  end(): Promise<ProcessId[]>;
}

/** All the processes of one supervisor. */
export class Brood {
  readonly #variable: string;
  readonly #gitVariable: string;
  readonly #marked = new Set<string>();
  readonly #graceMs: number;
  readonly #families = new Set<Family>();
  readonly #lifeline: Lifeline;

  constructor(supervisorId: string, graceMs: number) {
    this.#variable = ownerVariable(supervisorId);
    this.#graceMs = graceMs;
    this.#lifeline = new Lifeline(supervisorId, graceMs);
    this.#gitVariable = gitVariable(supervisorId);
  }

  /** Starts a command in a session of its own, out of reach of the terminal's Ctrl-C. */
  launch(runId: string, command: Command): Child {
    // First, so that there is no instant at which a child could be left behind.
    this.#updateLifeline();
    const { pid, exited } = start(command, { [this.#variable]: runId });

    const leader = pid === undefined ? undefined : processTable.find(pid);
    const family = new Family({
      tag: `${this.#variable}=${runId}`,
      outputs: [command.stdout, command.stderr].map((path) => realpathSync(path)),
      leaders: leader ? [leader] : [],
      isWatched: true,
      notOlderThan: leader?.age,
    });
    this.#families.add(family);
    this.#updateLifeline();

    return {
      id: leader,
      exited,
      end: () => family.end(this.#graceMs).finally(() => this.#families.delete(family)),
    };
  }

  /** The environment that marks git commands, and their hooks, as a run's. */
  mark(runId: string): Record<string, string> {
    this.#updateLifeline();
    this.#marked.add(runId);
    return { [this.#gitVariable]: runId };
  }

  /** Ends whatever a run's git hooks have left running. */
  async sweep(runId: string): Promise<void> {
    if (!this.#marked.delete(runId)) return;
    const notOlderThan = processTable.find(process.pid)?.age;
    await new Family({
      tag: `${this.#gitVariable}=${runId}`,
      outputs: [],
      leaders: [],
      isWatched: false,
      notOlderThan,
    }).end(this.#graceMs);
  }

  /** Notes every family's present descendants. Call it every second or so. */
  census(): void {
    if (this.#families.size === 0) return;
    const processes = processTable.list();
    for (const family of this.#families) family.observe(processes);
    this.#updateLifeline();
  }

  close(): void {
    this.#lifeline.close();
  }

  #updateLifeline(): void {
    this.#lifeline.update([...this.#families].flatMap((family) => family.known));
  }
}

function start(command: Command, tag: Record<string, string>): { pid?: number; exited: Promise<Exit> } {
  const stdio: number[] = [];
  try {
    stdio.push(openSync(command.input ?? "/dev/null", "r"));
    stdio.push(openSync(command.stdout, "a"));
    stdio.push(openSync(command.stderr, "a"));

    const child = execa(command.program, command.args, {
      cwd: command.cwd,
      env: { ...command.env, ...tag },
      extendEnv: false,
      detached: true,
      reject: false,
      // execa takes any descriptor, though its types allow only the lowest.
      stdio: stdio as unknown as Options["stdio"],
    });
    const exited = child.then(({ exitCode, signal, code }) => ({
      code: exitCode ?? null,
      signal: signal ?? null,
      launchError: child.pid === undefined ? (code ?? "unknown") : undefined,
    }));
    return { pid: child.pid, exited };
  } finally {
    for (const fd of stdio) closeSync(fd);
  }
}
