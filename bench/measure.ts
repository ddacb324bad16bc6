import { spawnSync } from "node:child_process";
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
  /** Or the lowest figure that is. */
  least?: number;
}

/** Runs Node to its end, and returns what it printed. */
export function runNode(args: string[], cwd: string): string {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd,
    env: bareEnvironment(cwd),
    maxBuffer: 2 ** 30,
  });
  if (status !== 0) throw new Error(`node ${args.join(" ")} failed: ${stderr}`);
  return String(stdout);
}

/** Variables such as NODE_EXTRA_CA_CERTS slow every start alike, which would flatter a ratio. */
export function bareEnvironment(home: string): NodeJS.ProcessEnv {
  return { PATH: process.env.PATH, HOME: home };
}

/** Runs Node once, and returns how many milliseconds that took. */
export function timeNode(args: string[], cwd: string): number {
  const began = performance.now();
  runNode(args, cwd);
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
