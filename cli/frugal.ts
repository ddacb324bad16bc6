import { setFlagsFromString } from "node:v8";

/**
 * Does work that holds much in memory, such as a whole project or a thousand runs. Left to itself, V8 lets the heap
 * grow to four times what is in use before it collects. The flag is put back because cached bytecode is tied to the flags.
 */
export async function frugally<Result>(work: () => Promise<Result>): Promise<Result> {
  setFlagsFromString("--heap-growing-percent=15");
  return work().finally(() => setFlagsFromString("--heap-growing-percent=0"));
}
