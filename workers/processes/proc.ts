import { closeSync, openSync, readdirSync, readFileSync, readlinkSync, readSync } from "node:fs";
import { systemCode } from "../../core/errors.js";
import type { Marks, ProcessInfo, ProcessTable } from "./table.js";

/** Linux's processes, read from /proc. */
export const procTable: ProcessTable = {
  list(recent = []) {
    const known = new Map(recent.map((found) => [found.pid, found]));
    const pids = readdirSync("/proc").map(Number);
    // Read second, so that a number which has just passed from a thread to a process is not left out.
    const threads = kernelThreads();
    return pids.flatMap((pid) => (pid > 0 && !threads.has(pid) && (known.get(pid) ?? find(pid))) || []);
  },
  find,
  commandLine: (pid) =>
    (unlessGone(() => readFileSync(`/proc/${pid}/cmdline`, "utf8")) ?? "").replaceAll("\0", " ").trimEnd(),
  shareOfMemory: (pid) => kilobytesIn(`/proc/${pid}/smaps_rollup`, "Pss"),
  marked: (candidates, marks) => candidates.filter((found) => isMarked(found, marks)),
};

const buffer = Buffer.allocUnsafe(1024);
let bootId: string | undefined;
let pageBytes: number | undefined;
let seesKernel: boolean | undefined;

function find(pid: number): ProcessInfo | undefined {
  const stat = unlessGone(() => {
    const fd = openSync(`/proc/${pid}/stat`, "r");
    try {
      return buffer.toString("latin1", 0, readSync(fd, buffer));
    } finally {
      closeSync(fd);
    }
  });
  if (!stat) return undefined;

  // The program's name comes before these, in brackets, and may hold anything.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ", 22);
  const [state = "", parent, , session] = fields;
  const ticksSinceBoot = Number(fields[19]);
  pageBytes ??= kilobytesIn("/proc/self/smaps", "KernelPageSize") ?? 4096;
  bootId ??= unlessGone(() => readFileSync("/proc/sys/kernel/random/boot_id", "latin1").slice(0, 8)) ?? "";

  return {
    pid,
    start: `${bootId}:${ticksSinceBoot}`,
    parent: Number(parent),
    group: Number(session),
    age: ticksSinceBoot,
    residentBytes: Number(fields[21]) * pageBytes,
    state: "ZX".includes(state) ? "zombie" : "Tt".includes(state) ? "suspended" : "running",
    isBusy: "RD".includes(state),
  };
}

/** They are often most of the table, and are never a run's. In a container, 2 is an ordinary process. */
function kernelThreads(): Set<number> {
  seesKernel ??= /^2 \(kthreadd\) \S 0 0 0 /.test(
    unlessGone(() => readFileSync("/proc/2/stat", "latin1")) ?? "",
  );
  const listed = seesKernel ? unlessGone(() => readFileSync("/proc/2/task/2/children", "utf8")) : "";
  return new Set(listed?.split(" ").map(Number));
}

/** A figure that a file gives in kB, in bytes. */
function kilobytesIn(path: string, name: string): number | undefined {
  const [, amount] =
    new RegExp(`^${name}: +(\\d+) kB`, "m").exec(unlessGone(() => readFileSync(path, "latin1")) ?? "") ?? [];
  return amount ? Number(amount) * 1024 : undefined;
}

/** What has been read of an entry, which all the families that look at one list would otherwise read again. */
const seen = new WeakMap<ProcessInfo, { environment: string; outputs?: string[] }>();

function isMarked(found: ProcessInfo, { tag, outputs }: Marks): boolean {
  const path = `/proc/${found.pid}`;
  const read = seen.get(found) ?? {
    environment: `\0${unlessGone(() => readFileSync(`${path}/environ`, "latin1")) ?? ""}`,
  };
  // It is empty for a moment while a process changes its program.
  if (read.environment !== "\0") seen.set(found, read);
  if (read.environment.includes(`\0${tag}`)) return true;
  if (outputs.length === 0) return false;

  // A process that has cleared its environment often still writes to the run's files.
  read.outputs ??= [1, 2].map((fd) => unlessGone(() => readlinkSync(`${path}/fd/${fd}`)) ?? "");
  return read.outputs.some((target) => outputs.includes(target));
}

/** A process may end at any moment, or be another user's. Any other failure must not pass for its death. */
function unlessGone<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (["ENOENT", "ESRCH", "EACCES", "EPERM"].includes(systemCode(error) ?? "")) return undefined;
    throw error;
  }
}
