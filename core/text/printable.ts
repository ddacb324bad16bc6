// Control characters but for tab and newline, and the marks that reorder text on screen.
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what this looks for
const UNSAFE = /\r(?!\n)|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

/**
 * Text that cannot drive a terminal. Control characters become `\u001b` escapes, which inside a JSON
 * string mean the same, so JSON passes through with its value unchanged.
 */
export function printable(text: string): string {
  return text.replace(UNSAFE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** The same, on one line. */
export function printableLine(text: string): string {
  return /[^ -~]/.test(text) ? printable(text.replace(/\s*\n\s*|\t/g, " ")) : text;
}
