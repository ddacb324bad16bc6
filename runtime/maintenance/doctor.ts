import { existsSync } from "node:fs";
import { type Caller, SYSTEM } from "../../core/caller.js";
import { toTxError } from "../../core/errors.js";
import { findCircularWaits, miscountedTasks, rebuildDerived } from "../../core/graph/soundness.js";
import { listGates } from "../../core/pins/gates.js";
import { column } from "../../core/store/rows.js";
import { readSetting } from "../../core/store/settings.js";
import type { TaskChanges } from "../../core/sync/apply-tasks.js";
import { ownTasksFile } from "../../core/sync/files.js";
import { exportFiles, importFiles, syncStatus } from "../../core/sync/sync.js";
import { txCommand } from "../../core/text/commands.js";
import { count, some } from "../../core/text/words.js";
import type { Workspace } from "../../core/workspace.js";
import { describeRepairs, reconcile } from "../coordinator/reconcile.js";
import { cleanWorktrees } from "../folders/worktrees.js";
import { loadConfig } from "../settings/config.js";
import { listPrograms, outdatedPrograms } from "./programs.js";

export interface Diagnosis {
  name: string;
  /** `absent` is a program that is not needed for everything. Only `problem` makes the project unhealthy. */
  status: "ok" | "fixed" | "warning" | "problem" | "absent";
  message: string;
  hint?: string;
}

export interface Checkup {
  healthy: boolean;
  checks: Diagnosis[];
}

interface Finding extends Omit<Diagnosis, "name"> {
  fix?(): Promise<unknown>;
}

type Check = (workspace: Workspace, caller: Caller) => Promise<Finding[]>;

const CHECKS: Record<string, [healthy: string, Check]> = {
  state: ["nothing is missing", checkState],
  config: ["it is valid", checkConfig],
  database: ["it is intact", checkDatabase],
  graph: ["no cycle or deadlock", checkGraph],
  claims: ["none is stale", checkClaims],
  worktrees: ["none is left over", checkWorktrees],
  sync: ["nothing waits to be exported or imported", checkSync],
  versions: ["neither Node nor git is too old", checkVersions],
};

/** Looks the project over. With `fix`, it mends what can be mended without losing anything. */
export async function examine(workspace: Workspace, caller: Caller, fix: boolean): Promise<Checkup> {
  const checks: Diagnosis[] = [];
  for (const [name, [healthy, check]] of Object.entries(CHECKS)) {
    const before = checks.length;
    try {
      for (const { fix: mend, ...finding } of await check(workspace, caller)) {
        if (fix && mend) await mend();
        checks.push({
          name,
          ...finding,
          ...(mend && (fix ? { status: "fixed" } : { hint: "`tx doctor --fix` mends this" })),
        });
      }
    } catch (thrown) {
      const { message, hint } = toTxError(thrown);
      checks.push({ name, status: "problem", message, hint });
    }
    if (checks.length === before) checks.push({ name, status: "ok", message: healthy });
  }

  checks.push(...(await listPrograms(workspace.project)));
  return { healthy: checks.every(({ status }) => status !== "problem"), checks };
}

async function checkState({ stateLinks, project }: Workspace): Promise<Finding[]> {
  if (stateLinks?.isNeeded)
    return [
      {
        status: "problem",
        message: `${project.database} is gone, and can be brought back`,
        fix: async () => stateLinks.restore(),
      },
    ];
  return (stateLinks?.earlier ?? []).map((path) => ({
    status: "warning",
    message: `a database that was deleted from .tx is still at ${path}`,
    hint: "open it with --db, or remove its folder",
  }));
}

async function checkVersions({ project }: Workspace): Promise<Finding[]> {
  const outdated = await outdatedPrograms(project.root);
  return outdated.map((message) => ({
    status: "problem",
    message,
    hint: "put a newer one first on the PATH",
  }));
}

async function checkConfig({ project }: Workspace): Promise<Finding[]> {
  loadConfig(project);
  return [];
}

async function checkDatabase(workspace: Workspace): Promise<Finding[]> {
  const { faults, miscounted } = await workspace.read(SYSTEM, async (db) => ({
    // PostgreSQL enforces its keys whoever writes, and checks its own pages.
    faults:
      db.dialect === "postgres"
        ? []
        : [
            ...(await column(db, "PRAGMA integrity_check(5)")),
            ...(await column(db, "PRAGMA foreign_key_check")).map(
              (table) => `a row of ${table} refers to nothing`,
            ),
          ],
    miscounted: await miscountedTasks(db),
  }));

  const findings: Finding[] = [...new Set(faults)]
    .filter((fault) => fault !== "ok")
    .map((message) => ({
      status: "problem",
      message,
      hint: "restore a backup, or move the file aside and run `tx sync import`",
    }));
  if (miscounted.length === 0) return findings;
  return [
    ...findings,
    {
      status: "problem",
      message: `wrong counts of blockers or children on ${some(miscounted)}`,
      fix: () => workspace.write(SYSTEM, rebuildDerived),
    },
  ];
}

async function checkGraph(workspace: Workspace): Promise<Finding[]> {
  return workspace.read(SYSTEM, async (db) => {
    const { cycles, deadlocks } = await findCircularWaits(db);
    const leftOut = (await readSetting<TaskChanges["cycles"]>(db, "sync.cycles")) ?? [];
    const broken = (await listGates(db)).filter(({ error }) => error);
    return [
      ...cycles.map(
        (ids): Finding => ({
          status: "problem",
          message: `a cycle among ${some(ids, 10)}`,
          hint: "remove one link with `tx unblock`",
        }),
      ),
      ...deadlocks.map(
        (ids): Finding => ({
          status: "problem",
          message: `a deadlock between parents and blockers among ${some(ids, 10)}`,
          hint: `\`${txCommand("why", [ids[0] as string])}\` shows the loop`,
        }),
      ),
      ...leftOut.map(
        ({ taskId, otherId, kind }): Finding => ({
          status: "warning",
          message: `the last import left out ${taskId}'s ${kind} ${otherId}, which closed a cycle`,
        }),
      ),
      ...broken.map(
        ({ name, error }): Finding => ({
          status: "problem",
          message: `the gate ${name} counts as closed: ${error}`,
          hint: "`tx gate create --force` makes it again",
        }),
      ),
    ];
  });
}

async function checkClaims(workspace: Workspace): Promise<Finding[]> {
  const message = describeRepairs(await reconcile(workspace, { dryRun: true })).join("; ");
  return message
    ? [{ status: "problem", message: `stale: a reconcile ${message}`, fix: () => reconcile(workspace) }]
    : [];
}

async function checkWorktrees(workspace: Workspace, caller: Caller): Promise<Finding[]> {
  const { removed, kept } = await cleanWorktrees(workspace, caller, { onlyFinished: true, dryRun: true });
  const tasksOf = (worktrees: typeof kept): string => some(worktrees.map(({ taskId }) => taskId));
  const fix = (): Promise<unknown> => cleanWorktrees(workspace, caller, { onlyFinished: true });
  const unmerged = kept.filter(({ runId }) => !runId);

  const findings: Array<Finding | false> = [
    removed.length > 0 && {
      status: "warning",
      message: `merged worktrees are left over from ${tasksOf(removed)}`,
      fix,
    },
    unmerged.length > 0 && {
      status: "warning",
      message: `finished or deleted tasks have unmerged work: ${tasksOf(unmerged)}`,
      hint: "`tx worktree list` shows it",
    },
  ];
  return findings.flatMap((finding) => finding || []);
}

async function checkSync(workspace: Workspace, caller: Caller): Promise<Finding[]> {
  const { project } = workspace;
  if (!existsSync(ownTasksFile(project)))
    return [{ status: "ok", message: "not in use; `tx sync export` starts it" }];

  const { invalid, pendingChanges, unimportedChanges } = await workspace.rehearse(caller, (db) =>
    syncStatus(db, project),
  );
  if (invalid.length > 0)
    return invalid.slice(0, 5).map(({ file, line, reason }) => ({
      status: "problem",
      message: `${file} line ${line}: ${reason}`,
      hint: "mend that line",
    }));

  const findings: Array<Finding | false> = [
    unimportedChanges > 0 && {
      status: "warning",
      message: `${count(unimportedChanges, "line")} not imported`,
      fix: () => workspace.write(caller, (db) => importFiles(db, project)),
    },
    pendingChanges > 0 && {
      status: "warning",
      message: `${count(pendingChanges, "change")} not exported`,
      fix: () => workspace.write(caller, (db) => exportFiles(db, project)),
    },
  ];
  return findings.flatMap((finding) => finding || []);
}
