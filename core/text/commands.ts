import { shellWord } from "./words.js";

/**
 * A tx command that works when pasted into a shell, whatever its operands hold. `options` is written as given.
 * Quotes do not keep an operand that starts with a dash from being read as an option, so it goes after `--`.
 */
export function txCommand(name: string, operands: readonly string[], options = ""): string {
  const words = operands.map(shellWord);
  const hasDash = operands.some((operand) => operand.startsWith("-"));
  return ["tx", name, ...(hasDash ? [options, "--", ...words] : [...words, options])]
    .filter(Boolean)
    .join(" ");
}
