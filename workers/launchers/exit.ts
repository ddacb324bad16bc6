import type { ChildProcess } from "node:child_process";
import { systemCode } from "../../core/errors.js";
import { oneLine } from "../../core/text/words.js";
import type { Exit } from "./launcher.js";

/** `exited with code 3: the last line that it printed`, with the lines before it below. */
export function describeExit({ code, signal, overran }: Exit, lastOutput = ""): string {
  const inMegabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;
  if (overran)
    return `was stopped for holding ${inMegabytes(overran.bytes)} of memory, where --max-memory allows ${inMegabytes(overran.limit)}`;

  const how = signal ? `was killed by ${signal}` : `exited with code ${code}`;
  const lines = lastOutput
    .trim()
    .split("\n")
    .filter((line) => line.trim() !== "");
  // A stack trace ends in frames and a version, and its message is further up.
  const telling = lines.findLast((line) => /^\s*\w*(error|exception|fatal)\b/i.test(line)) ?? lines.at(-1);
  if (!telling) return how;
  return `${how}: ${oneLine(telling, 200)}${lines.length > 1 ? `\n${lines.join("\n")}` : ""}`;
}

/** How a child ended, or why it never began. */
export function exitOf(child: ChildProcess): Promise<Exit> {
  return new Promise((resolve) => {
    child.on("exit", (code, signal) => resolve({ code, signal }));
    child.on("error", (error) => resolve(notStarted(error)));
  });
}

export function notStarted(error: unknown): Exit {
  return { code: null, signal: null, launchError: systemCode(error) ?? "unknown" };
}
