import { hostname } from "node:os";
import { procTable } from "./proc.js";
import { psTable } from "./ps.js";

/** A process for all time on its host: a pid can be used again, but not with the same start. */
export interface ProcessId {
  pid: number;
  start: string;
}

export interface ProcessInfo extends ProcessId {
  parent: number;
  /** Its session where the system tells, else its process group. Either is named by its leader's pid. */
  group: number;
  /** Orders processes by when they started. The unit is the system's. */
  age: number;
  residentBytes: number;
  state: "running" | "suspended" | "zombie";
  /** At this instant it has a processor, or waits for one or for the disk. */
  isBusy: boolean;
}

/** What marks a process as a run's. */
export interface Marks {
  /** The start of an entry in its environment. */
  tag: string;
  /** Files that are its stdout or stderr. */
  outputs: readonly string[];
}

/** The operating system's view of its processes. */
export interface ProcessTable {
  /** It may repeat, without reading them again, the entries of a list that was made a moment ago. */
  list(recent?: readonly ProcessInfo[]): ProcessInfo[];
  find(pid: number): ProcessInfo | undefined;
  /** Its arguments, with spaces between. */
  commandLine(pid: number): string;
  /** Its memory in bytes, with each shared page divided among those that have it. */
  shareOfMemory?(pid: number): number | undefined;
  /** Those of the candidates that bear a mark. */
  marked(candidates: readonly ProcessInfo[], marks: Marks): ProcessInfo[];
}

export const processTable: ProcessTable = process.platform === "linux" ? procTable : psTable;

/** The name under which this machine's processes are recorded. */
export function thisHost(): string {
  return process.env.TX_HOST || hostname();
}

export function thisProcess(): ProcessId {
  return { pid: process.pid, start: processTable.find(process.pid)?.start ?? "" };
}

/** Whether a process began since this machine last started. Only Linux says; elsewhere it is taken to have. */
export function isOfThisBoot(start: string): boolean {
  const [boot] = /^[0-9a-f]{8}:/.exec(start) ?? [];
  return !boot || thisProcess().start.startsWith(boot);
}

export function stateOf({ pid, start }: ProcessId): "running" | "suspended" | "gone" {
  const found = processTable.find(pid);
  return !found || found.start !== start || found.state === "zombie" ? "gone" : found.state;
}
