import { appendFileSync, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { appendEvent } from "../../core/events/events.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { Turn } from "../../workers/drivers/driver.js";
import type { Profile } from "../../workers/drivers/profile.js";
import { installShim } from "../../workers/installation.js";
import { lendHome } from "../../workers/sandbox/agent-home.js";
import { type Enclosure, type Refusal, readable, writable } from "../../workers/sandbox/enclosure.js";
import { partsOfProgram } from "../../workers/sandbox/tools.js";
import type { Place } from "../folders/environment.js";
import { userConfigFile } from "../settings/user.js";
import type { LiveRun } from "./live-run.js";

/** A program that tries one host after another must not fill the log. */
const MAX_REFUSALS = 20;
const refused = new WeakMap<LiveRun, Set<string>>();

/** The sandbox for what a run starts in a place, if that has one. */
export function enclosureOf(run: LiveRun, { folder }: Place): Enclosure | undefined {
  if (!folder?.enclosure) return undefined;
  const { project, perform } = run.supervision;
  const given = [installShim(ensureStateDir(project, "bin")), run.record.file("prompt.md")];
  return {
    ...folder.enclosure,
    mounts: given.filter(existsSync).map((path) => readable(path)),
    onRefusal: (refusal) => recordRefusal(run, refusal),
    // Every call is the run's, whatever it says of itself.
    perform:
      perform &&
      ((operation, input, signal) => perform(operation, input, { runId: run.id, signal, isConfined: true })),
  };
}

/** The same, with what an agent needs for one turn. */
export function withAgent(enclosure: Enclosure, profile: Profile, turn: Turn): Enclosure {
  const { folder } = enclosure;
  const { cwd, env, promptFile, hooksFile } = turn;
  const { hosts, variables, homes = [] } = profile.driver?.needs?.(env) ?? {};
  const lent = homes.map((home) => lendHome(home, { folder, cwd, env }));
  // What the agent would have found in the directories above the project.
  const gathered = (profile.driver?.files ?? []).map((name) => join(dirname(folder), name));
  const program = [profile.command, ...partsOfProgram(profile.command)];
  if (hooksFile) appendFileSync(hooksFile, "");

  return {
    ...enclosure,
    hosts,
    passes: (name) => name in profile.env || variables?.test(name) === true,
    env: Object.assign({}, ...lent.map((home) => home.env)),
    mounts: [
      ...(enclosure.mounts ?? []),
      ...[...program, ...gathered, promptFile].filter(existsSync).map((path) => readable(path)),
      ...(hooksFile ? [writable(hooksFile)] : []),
      ...lent.flatMap(({ mounts }) => mounts),
    ],
  };
}

export function recordRefusal(run: LiveRun, { target, reason, entry }: Refusal): void {
  const known = refused.get(run) ?? new Set();
  if (known.has(target) || known.size >= MAX_REFUSALS) return;
  refused.set(run, known.add(target));

  const { supervision } = run;
  const [line, file] = [`allow_hosts = [${JSON.stringify(entry)}]`, userConfigFile()];
  supervision.warnOnce(
    `the sandbox refused ${target}, since ${reason}; to allow it, put \`${line}\` under [sandbox] in ${file}`,
  );
  const event = { runId: run.id, taskId: run.task.id, content: target, metadata: { reason, line, file } };
  supervision.write((db) => appendEvent(db, "sandbox.refused", event)).catch(() => {});
}
