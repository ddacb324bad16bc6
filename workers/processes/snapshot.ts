import { setImmediate as nextTurn } from "node:timers/promises";
import { groupBy } from "../../core/collections.js";
import type { ProcessInfo, ProcessTable } from "./table.js";

/** One reading of the process table, indexed so that each family pays only for its own members. */
export class Snapshot {
  readonly processes: readonly ProcessInfo[];
  readonly #table: ProcessTable;
  readonly #byPid: Map<number, ProcessInfo>;
  readonly #byParent: Map<number, ProcessInfo[]>;
  readonly #byGroup: Map<number, ProcessInfo[]>;
  #next: Snapshot | undefined;

  constructor(table: ProcessTable, recent?: readonly ProcessInfo[]) {
    this.#table = table;
    this.processes = table.list(recent);
    this.#byPid = new Map(this.processes.map((found) => [found.pid, found]));
    this.#byParent = groupBy(this.processes, (found) => [found.parent, found]);
    this.#byGroup = groupBy(this.processes, (found) => [found.group, found]);
  }

  /** A second look, for what began while this one was being taken. */
  get next(): Snapshot {
    this.#next ??= new Snapshot(this.#table, this.processes);
    return this.#next;
  }

  find(pid: number): ProcessInfo | undefined {
    return this.#byPid.get(pid);
  }

  childrenOf(pid: number): readonly ProcessInfo[] {
    return this.#byParent.get(pid) ?? [];
  }

  inGroup(id: number): readonly ProcessInfo[] {
    return this.#byGroup.get(id) ?? [];
  }
}

const coming = new Map<ProcessTable, Promise<Snapshot>>();

/** A snapshot that is taken after this call. All who ask in one turn of the event loop share it. */
export function sharedSnapshot(table: ProcessTable): Promise<Snapshot> {
  const snapshot =
    coming.get(table) ??
    nextTurn().then(() => {
      coming.delete(table);
      return new Snapshot(table);
    });
  coming.set(table, snapshot);
  return snapshot;
}
