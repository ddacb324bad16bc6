import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { printable } from "../../core/text/printable.js";
import { STDOUT, terminalOf, write } from "./output.js";

// git could page and colour a diff itself, but it would pass on whatever escape codes the files hold.

/** git's name for each kind of line, and its default colour. */
const SLOTS = { meta: "bold", frag: "cyan", old: "red", new: "green" } as const;

/** Prints a patch: on a terminal through the pager, and in the colours, that the user has chosen for git. */
export async function showPatch(patch: string, cwd: string, mayPage: boolean): Promise<void> {
  const git = (...args: string[]): string => spawnSync("git", args, { cwd, encoding: "utf8" }).stdout ?? "";
  const isTerminal = terminalOf(STDOUT) !== undefined;
  const mayColour = String(isTerminal && process.env.TERM !== "dumb");
  const isColoured =
    !process.env.NO_COLOR && git("config", "--get-colorbool", "color.diff", mayColour).trim() === "true";
  const codes = Object.entries(isColoured ? SLOTS : {}).map(([slot, usual]) => [
    slot,
    git("config", "--get-color", `color.diff.${slot}`, usual),
  ]);
  const text = `${coloured(printable(patch), Object.fromEntries(codes))}\n`;

  const pager = isTerminal && mayPage ? pagerOf(git) : undefined;
  if (!pager) return write(STDOUT, text);

  const env = { LESS: "FRX", LV: "-c", ...process.env };
  const child = spawn("/bin/sh", ["-c", pager], { cwd, env, stdio: ["pipe", "inherit", "inherit"] });
  child.stdin.on("error", () => {}).end(text);
  // Ctrl-C is the pager's to answer.
  process.on("SIGINT", () => {});
  const [code] = await once(child, "exit");
  if (code === 127) write(STDOUT, text);
}

function pagerOf(git: (...args: string[]) => string): string | undefined {
  const forDiff = git("config", "pager.diff").trim();
  if (/^(false|no|off|0)$/i.test(forDiff)) return undefined;
  const isCommand = !/^(true|yes|on|1|)$/i.test(forDiff) && process.env.GIT_PAGER === undefined;
  return (isCommand ? forDiff : git("var", "GIT_PAGER").trim()) || undefined;
}

function coloured(patch: string, codes: Partial<Record<keyof typeof SLOTS, string>>): string {
  let isHeader = false;
  const paint = (line: string): string => {
    isHeader = line.startsWith("diff --git ") || (isHeader && !line.startsWith("@@"));
    const slot = isHeader ? "meta" : ({ "@": "frag", "-": "old", "+": "new" } as const)[line.charAt(0)];
    const code = slot && codes[slot];
    return code ? `${code}${line}\x1b[m` : line;
  };
  return patch.split("\n").map(paint).join("\n");
}
