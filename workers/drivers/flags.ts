/** Whether any of the flags is among the arguments, alone or as `--flag=value`. */
export function hasFlag(args: readonly string[], ...flags: string[]): boolean {
  return args.some((arg) => flags.includes(arg.split("=", 1)[0] ?? ""));
}

/** The arguments to add, unless the user has already given one of the flags. */
export function unlessGiven(args: readonly string[], flags: string[], added: string[]): string[] {
  return hasFlag(args, ...flags) ? [] : added;
}
