import type { RunRow } from "../runs/run.js";
import { plainLines, tellingLines } from "../text/causes.js";
import { oneLine } from "../text/words.js";

const MOST_LINES = 4;

export interface Cause {
  cause: string;
  lines: string[];
}

/** Splits an account of a failure into its sentence, and the lines of the output below that which tell why. */
export function causeIn(message: string, orElse = ""): Cause {
  const [sentence = "", ...rest] = message.split("\n");
  const output = rest.join("\n").trim() || orElse;
  const telling = tellingLines(output, MOST_LINES);
  const cause = oneLine(plainLines(sentence)[0] ?? "", 300);
  const lines = telling.length > 0 ? telling : plainLines(output).slice(1 - MOST_LINES);
  return { cause, lines: lines.filter((line) => !cause.endsWith(line)) };
}

/** Where no output tells, an agent's last words may, or what it was doing when it was stopped. */
export function causeOf(
  run: Pick<RunRow, "error_message" | "reason" | "status" | "summary" | "activity">,
): Cause {
  const last = run.reason === "unreported" ? run.summary : run.status === "timeout" ? run.activity : null;
  return causeIn(run.error_message ?? "", last ?? "");
}

/** Text that is the same for failures which differ only in numbers, their own tasks' names, or the check that met them. */
export function likeness({ cause, lines }: Cause, ...names: string[]): string {
  const text = [lines.length > 0 ? cause.replace(/`.*`/, "") : cause, ...lines.slice(0, 2)].join("\n");
  return names
    .reduce((left, name) => (name.length > 2 ? left.replaceAll(name, "") : left), text)
    .replace(/\b(tx-|run-)?[0-9a-f]{7,}\b|\d+(\.\d+)?/g, "");
}
