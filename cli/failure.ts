import { NotFoundError, toTxError } from "../core/errors.js";
import { hidePasswords } from "../core/project/database-url.js";
import { printable } from "../core/text/printable.js";
import { STDERR, write } from "./terminal/output.js";
import { render, tone } from "./terminal/text.js";

/** Prints the one message that a failed command gets, and sets the exit code. */
export function reportFailure(thrown: unknown, argv: readonly string[]): void {
  const error = toTxError(thrown);
  // It may repeat an argument.
  error.message = hidePasswords(error.message);
  process.exitCode = error instanceof NotFoundError ? 2 : 1;

  const own = argv.includes("--") ? argv.slice(0, argv.indexOf("--")) : argv;
  const [first = "", ...detail] = error.message.split("\n");
  const lines = [[tone("red", "error:"), ` ${first}`], ...detail, [tone("dim", "hint:"), ` ${error.hint}`]];
  const text = own.includes("--json") ? `${printable(JSON.stringify({ error }))}\n` : render(lines, STDERR);
  write(STDERR, text);

  if (process.env.TX_DEBUG) console.error(error.cause ?? error);
  // The command that detached this process is waiting to hear how it began.
  if (process.connected) process.send?.({ error }, () => process.connected && process.disconnect());
}
