import { spawnSync } from "node:child_process";
import type { ProcessInfo, ProcessTable } from "./table.js";

/** Processes as `ps` reports them, for macOS. It also works with Linux's `ps`. */
export const psTable: ProcessTable = {
  list: () => describe(["-A"]),
  find: (pid) => describe(["-p", String(pid)])[0],
  commandLine: (pid) => (commandLines(["-ww", "-p", String(pid)]).get(pid) ?? "").replace(/^\s*\d+ /, ""),

  marked(candidates, { tag }) {
    if (candidates.length === 0) return [];
    const selection = ["-ww", "-p", candidates.map(({ pid }) => pid).join(",")];
    // ps appends the environment to the command line. A tag among the arguments proves nothing.
    const withEnvironment = commandLines([...selection, process.platform === "darwin" ? "-E" : "e"]);
    const without = commandLines(selection);
    const mentions = (line = ""): number => line.split(` ${tag}`).length;
    return candidates.filter(
      ({ pid }) => without.has(pid) && mentions(withEnvironment.get(pid)) > mentions(without.get(pid)),
    );
  },
};

function describe(selection: string[]): ProcessInfo[] {
  const columns = ["pid", "ppid", "pgid", "rss", "stat", "lstart"].flatMap((name) => ["-o", `${name}=`]);

  return ps([...selection, ...columns]).map((line) => {
    const [pid, parent, group, kilobytes, state = "", ...date] = line.trim().split(/\s+/);
    const age = Date.parse(`${date.join(" ")} UTC`);
    return {
      pid: Number(pid),
      start: String(age),
      parent: Number(parent),
      group: Number(group),
      age,
      residentBytes: Number(kilobytes) * 1024,
      state: state.startsWith("Z") ? "zombie" : state.startsWith("T") ? "suspended" : "running",
      isBusy: /^[RDU]/.test(state),
    };
  });
}

function commandLines(selection: string[]): Map<number, string> {
  return new Map(
    ps([...selection, "-o", "pid=", "-o", "command="]).map((line) => [Number.parseInt(line, 10), line]),
  );
}

function ps(args: string[]): string[] {
  const { stdout, error, signal } = spawnSync("ps", args, {
    encoding: "latin1",
    maxBuffer: 256 * 1024 * 1024,
    env: { PATH: "/bin:/usr/bin", LC_ALL: "C", TZ: "UTC" },
  });
  // An empty answer from a ps that did not finish would pass for "no such process".
  if (error || signal) throw error ?? new Error(`ps was ended by ${signal}`);
  return stdout.split("\n").filter((line) => /^\s*\d+ /.test(line));
}
