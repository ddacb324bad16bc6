import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const CLI = fileURLToPath(new URL("../dist/cli/tx.cjs", import.meta.url));
export const LIBRARY = fileURLToPath(new URL("../dist/lib/index.js", import.meta.url));

/** One figure beside its baseline, both measured in this run. */
export interface Comparison {
  work: string;
  measured: number;
  baseline: string;
  baselineMeasured: number;
  unit: string;
  /** The highest ratio that is acceptable. */
  limit?: number;
  /** Or the lowest. */
  leastRatio?: number;
  /** Or the highest figure that is, or the lowest. */
  most?: number;
  least?: number;
}

/** A figure that has an allowance in place of a baseline. */
export function within(allowance: number, work: string, measured: number, unit: string): Comparison {
  return { work, measured, baseline: "the allowance", baselineMeasured: allowance, unit, limit: 1 };
}

/** Runs a program to its end, and returns what it printed. */
export function run(
  program: string,
  args: string[],
  cwd: string,
  stdout: "pipe" | "ignore" = "pipe",
): string {
  const ended = spawnSync(program, args, {
    cwd,
    env: bareEnvironment(cwd),
    stdio: ["ignore", stdout, "pipe"],
    maxBuffer: 2 ** 30,
  });
  if (ended.status !== 0)
    throw new Error(`${program} ${args.join(" ")} failed: ${ended.error ?? ended.stderr}`);
  return String(ended.stdout);
}

export function runNode(args: string[], cwd: string, stdout?: "ignore"): string {
  return run(process.execPath, args, cwd, stdout);
}

/** Runs Node to its end, and returns the most megabytes that were resident. */
export function peakMemory(args: string[], cwd: string): number {
  const probe = join(cwd, "probe.cjs");
  const report = `require("fs").writeFileSync(__filename, String(process.resourceUsage().maxRSS))`;
  writeFileSync(probe, `process.on("exit", () => ${report})`);
  // A process starts from its parent's peak, so the parent is a shell and not this program.
  run("sh", ["-c", '"$@"; exit', "sh", process.execPath, "--require", probe, ...args], cwd, "ignore");
  return Number(readFileSync(probe, "utf8")) / 1024;
}

/** The arguments with which Node runs a script from bench/contenders/. */
export function contender(name: string): string[] {
  return [
    "--import",
    import.meta.resolve("tsx"),
    fileURLToPath(new URL(`contenders/${name}.ts`, import.meta.url)),
  ];
}

/** Variables such as NODE_EXTRA_CA_CERTS slow every start alike, which would flatter a ratio. */
export function bareEnvironment(home: string): NodeJS.ProcessEnv {
  return { PATH: process.env.PATH, HOME: home };
}

/** Runs Node once, and returns how many milliseconds that took. */
export function timeNode(args: string[], cwd: string, stdout?: "ignore"): number {
  const began = performance.now();
  runNode(args, cwd, stdout);
  return performance.now() - began;
}

export async function timeCall(work: () => unknown): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

export function median(samples: readonly number[]): number {
  return samples.toSorted((a, b) => a - b)[samples.length >> 1] ?? 0;
}

/** Takes the samples in turn, so that a busy moment falls on all alike. Returns the median of each. */
export async function medians(
  rounds: number,
  samplers: Array<() => number | Promise<number>>,
): Promise<number[]> {
  const samples = samplers.map((): number[] => []);
  for (let round = 0; round <= rounds; round++)
    for (const [index, sample] of samplers.entries()) samples[index]?.push(await sample());
  // The first round warms the caches.
  return samples.map((taken) => median(taken.slice(1)));
}

/** The same sequence of numbers from 0 up to 1 for the same seed (mulberry32). */
export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}
