import { statfsSync } from "node:fs";

/** With less than this, an agent would fail for want of space and the task would be blamed. */
const LEAST_FREE_BYTES = 1024 * 1024;

export function isDiskFull(path: string): boolean {
  try {
    const { bavail, bfree, bsize, blocks } = statfsSync(path);
    // Root may use the blocks that are kept in reserve. Some virtual file systems report no size at all.
    return blocks > 0 && (process.getuid?.() === 0 ? bfree : bavail) * bsize < LEAST_FREE_BYTES;
  } catch {
    return false;
  }
}
