import { spawn } from "node:child_process";
import { SYSTEM } from "../../core/caller.js";
import { type AttentionItem, listAttention } from "../../core/people/attention.js";
import { hasNotices, takeNotices } from "../../core/people/notices.js";
import { peekConfig } from "../../core/project/config-file.js";
import type { Project } from "../../core/project/locate.js";
import { iso } from "../../core/time.js";
import type { Workspace } from "../../core/workspace.js";
import { databaseEnvironment } from "../../workers/database-access.js";
import { describeExit } from "../../workers/launchers/exit.js";

const TIMEOUT_MS = 10_000;

/**
 * Gives the notify command each thing that has begun to wait for a person, and still does. Each is given
 * once at most, whoever delivers it; `tx attention` always has the whole list. Returns what went wrong.
 */
export async function deliverNotices(workspace: Workspace, given?: string): Promise<string[]> {
  if (!(await workspace.read(SYSTEM, hasNotices))) return [];
  const { project } = workspace;
  const command = commandFor(project, given);

  const notices = await workspace.write(SYSTEM, takeNotices);
  if (!command || notices.length === 0) return [];
  const waiting = await workspace.read(SYSTEM, listAttention);

  const failures = new Set<string>();
  for (const { kind, subject, at } of notices) {
    const item = waiting.find((found) => found.kind === kind && found.id === subject);
    const failure = item && (await runCommand(command, { ...item, at: iso(at) }, project));
    if (failure) failures.add(failure);
  }
  return [...failures];
}

/** This does not pass through the store, which may be what is wrong. Returns how the command failed, if it did. */
export async function notifyOfSwarm(
  project: Project,
  news: Pick<AttentionItem, "id" | "title" | "message" | "command">,
  given?: string,
): Promise<string | undefined> {
  const [command, at] = [commandFor(project, given), iso(Date.now())];
  return command && runCommand(command, { kind: "swarm", taskId: null, ...news, since: at, at }, project);
}

function commandFor(project: Project, given?: string): string | undefined {
  const command = given ?? peekConfig(project, "worker", "notify") ?? peekConfig(project, "notify");
  return typeof command === "string" ? command : undefined;
}

function runCommand(command: string, item: object, project: Project): Promise<string | undefined> {
  const child = spawn("/bin/sh", ["-c", command], {
    cwd: project.root,
    detached: true,
    env: { ...process.env, ...databaseEnvironment(project) },
    stdio: ["pipe", "ignore", "pipe"],
  });
  let complaint = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => (complaint = (complaint + text).slice(-500)));
  child.stdin.on("error", () => {}).end(`${JSON.stringify({ ...item, project: project.root })}\n`);

  return new Promise((resolve) => {
    // It has not exited, so its group's number is still its own.
    const timer = setTimeout(() => child.pid && process.kill(-child.pid, "SIGKILL"), TIMEOUT_MS);
    const finish = (failure?: string): void => {
      clearTimeout(timer);
      child.stderr.destroy();
      resolve(failure && `the notify command ${failure}`);
    };
    child.on("error", (error) => finish(`could not be started: ${error.message}`));
    child.on("exit", (code, signal) => {
      clearTimeout(timer);
      setImmediate(() =>
        finish(code === 0 ? undefined : describeExit({ code, signal }, complaint).split("\n", 1)[0]),
      );
    });
  });
}
