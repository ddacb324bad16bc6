import { sizeOf } from "./files.js";
import type { Relay } from "./relay.js";
import { Tail } from "./tail.js";

const READS_PER_POLL = 16;
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what this looks for
const ESCAPE_CODE = /\x1b(?:\[[0-?]*[ -/]*[@-~]|[\]P_^][^\x07\x1b]*(?:\x07|\x1b\\)?|[ -/]*[0-~])|.\x08|\x07/g;

/** For any other program: the lines that it printed, without their escape codes and as they were last drawn. */
export function plainRelay(rawFile: string): Relay {
  const tail = new Tail(rawFile, sizeOf(rawFile));
  let finished = false;

  return {
    poll(_, isLast) {
      const lines = Array.from({ length: READS_PER_POLL }, () => tail.read() ?? []).flat();
      if (isLast && !finished && tail.offset >= tail.size) {
        finished = true;
        lines.push(...[tail.flush()].filter(Boolean));
      }
      return lines.map((line) => line.replace(ESCAPE_CODE, "").split("\r").findLast(Boolean) ?? "");
    },
    close: () => tail.close(),
  };
}
