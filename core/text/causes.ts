import { clip } from "./words.js";

// biome-ignore lint/suspicious/noControlCharactersInRegex: colours and links are what this looks for
const ESCAPES = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\))/g;
const MAX_LINE = 300;

/** The first that a line matches says how much it tells. What only passes a failure on tells nothing. */
const WEIGHTS: ReadonlyArray<readonly [number, RegExp]> = [
  [
    0,
    /^(npm (ERR!|error|warn)|ELIFECYCLE|g?make(\[\d+\])?: \*\*\*|error Command failed|error: test failed)/i,
  ],
  [0, /^(at \S.*[\d)]( \{)?$|File ".*", line \d|throw |\d+ ?\||[✓✔√>$] |ok |PASS|--- PASS|test .* ok$)/],
  [0, /\b(0|no) (errors?|fail(ed|ures?)?)\b|\bfail(ed|ures)?:? 0\b|\bwarn(ing)?(\[.*\])?[: ]|Warning: /i],
  [3, /^([\w.$]*(Error|Exception)( ?\[\w+\])?(:|$)|E {2,}\S|(fatal|panic|error)( ?\[?[A-Z]+\d+\]?)?: )/],
  [3, /\b(error( TS\d+)?|fatal error): \S|^\d+:\d+ +error |panicked at|^assertion .*failed/i],
  [3, /: (command )?not found$|No such file or directory|Permission denied|Segmentation fault/],
  [2, /^(FAIL(ED|URE)?|ERROR|--- FAIL|not ok|[✖✗✘×●❌])[ :]+\S|\.\.\. (FAILED|FAIL|ERROR)$/u],
  [2, /^([-+] )?(expected|received|actual|got|want|left|right)\b.*:|^[\w./-]+\.\w+:\d+(:\d+)?:? \S/i],
  [1, /\b(errors?|fail(s|ed|ing|ures?)?|cannot|could not|unable to|expected|missing|refused|timed out)\b/i],
];

/** A program's output as the lines that a terminal would have shown, less the blank ones. */
export function plainLines(output: string): string[] {
  return output
    .replace(ESCAPES, "")
    .split("\n")
    .map((line) => clip((line.trimEnd().split("\r").at(-1) ?? "").trim(), MAX_LINE))
    .filter((line) => /[\p{L}\p{N}]/u.test(line));
}

/** The lines that best tell why a program failed, in their order. There may be none. */
export function tellingLines(output: string, most: number): string[] {
  const weighed = [...new Set(plainLines(output))].map((line, at) => ({
    line,
    at,
    weight: WEIGHTS.find(([, pattern]) => pattern.test(line))?.[0] ?? 0,
  }));
  // A line that merely has a word like "failed" in it counts only for want of better.
  const least = weighed.some(({ weight }) => weight > 1) ? 2 : 1;
  return weighed
    .filter(({ weight }) => weight >= least)
    .map((one, rank) => ({ ...one, weight: rank === 0 ? Infinity : one.weight }))
    .sort((left, right) => right.weight - left.weight || left.at - right.at)
    .slice(0, most)
    .sort((left, right) => left.at - right.at)
    .map(({ line }) => line);
}
