import type { Git } from "../git/git.js";
import type { Span } from "../git/replay.js";
import type { Repository } from "../git/repository.js";

/** Whose work a commit is. */
export interface Signature {
  taskId: string;
  runId: string;
  agent: string;
  /** The project's folder in its repository, unless that is the top. */
  project?: string;
  /** The subject of the commits that tx makes for the task. */
  subject: string;
  body: string;
}

/** The subject of a commit that only holds what an attempt left uncommitted. */
export const UNFINISHED = "tx: unfinished work";

const OWN_TRAILER = /^Tx-(Task|Run|Agent|Project): .*\n?/gm;
const ENDS_IN_TRAILERS = /\n\n([\w-]+: .*\n?)+$/;

export function commitMessage(signature: Signature): string {
  return signed([signature.subject, signature.body].filter(Boolean).join("\n\n"), signature);
}

/** It names no run, so that it cannot pass for finished work. */
export function unfinishedMessage(taskId: string): string {
  return `${UNFINISHED}\n\nTx-Task: ${taskId}\n`;
}

/** A message with tx's trailers, in place of any that it had. */
export function signed(message: string, { taskId, runId, agent, project }: Signature): string {
  const text = message.replaceAll("\0", "").replace(OWN_TRAILER, "").trimEnd();
  const trailers = [`Tx-Task: ${taskId}`, `Tx-Run: ${runId}`, `Tx-Agent: ${agent}`];
  if (project) trailers.push(`Tx-Project: ${project}`);
  return `${text}${ENDS_IN_TRAILERS.test(text) ? "\n" : "\n\n"}${trailers.join("\n")}\n`;
}

/** Whether tx made a commit, in which case a later attempt's work is folded into it. */
export function isOurs(message: string, subject: string): boolean {
  return [subject, UNFINISHED].includes(message.split("\n", 1)[0] ?? "") && /^Tx-Task: /m.test(message);
}

/** A commit of finished work. */
export interface SignedCommit {
  id: string;
  runId: string;
  /** When it was committed, to the second. */
  at: number;
}

/** The start of a command that lists the commits, no older than a time, that name a task whose id begins so. */
export function signedLog(taskId: string, since: number): string[] {
  const age = `--max-age=${Math.max(0, Math.floor(since / 1000))}`;
  return ["log", "-z", "--no-show-signature", age, "--fixed-strings", `--grep=Tx-Task: ${taskId}`];
}

/** The commits behind a tip, and no older than a time, that bear a task's trailers. Newest first. */
export async function signedCommits(
  { git, prefix }: Repository,
  taskId: string,
  tip: string,
  since: number,
): Promise<SignedCommit[]> {
  const entries = await git.list([...signedLog(taskId, since), "--format=%H %ct%n%B", tip, "--"]);

  return entries.flatMap((entry) => {
    const [id = "", seconds] = entry.split(/\s/, 2);
    const trailer = (name: string): string =>
      [...entry.matchAll(new RegExp(`^Tx-${name}: (.*)$`, "gm"))].at(-1)?.[1] ?? "";
    const isOwn =
      trailer("Task") === taskId && trailer("Run") !== "" && trailer("Project") === prefix.slice(0, -1);
    return isOwn ? { id, runId: trailer("Run"), at: Number(seconds) * 1000 } : [];
  });
}

/** The tasks whose commits in a span have changed any of some files. */
export async function tasksThatChanged(
  git: Git,
  { base, head }: Span,
  paths: readonly string[],
): Promise<string[]> {
  const wanted = new Set(paths);
  const format = "--format=%x00%x01%(trailers:key=Tx-Task,valueonly,separator=%x00%x01)";
  const words = await git.list([
    "log",
    "-z",
    "--no-show-signature",
    "--no-renames",
    "--name-only",
    format,
    `${base}..${head}`,
    "--",
  ]);

  const found = new Set<string>();
  let taskId = "";
  for (const word of words) {
    if (word.startsWith("\x01")) taskId = word.slice(1);
    else if (taskId && wanted.has(word.replace(/^\n/, ""))) found.add(taskId);
  }
  return [...found];
}
