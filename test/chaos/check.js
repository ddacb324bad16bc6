import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { linesOf } from "../support/wait.js";

/** Queries that find nothing in a sound database. */
const MUST_BE_EMPTY = {
  "not done": "SELECT id, status FROM tasks WHERE status <> 'done'",
  "not completed exactly once": `SELECT id FROM tasks
    WHERE (SELECT count(*) FROM events WHERE task_id = tasks.id AND type = 'task.completed') <> 1
       OR (SELECT count(*) FROM runs WHERE task_id = tasks.id AND status = 'completed') <> 1`,
  "written by a run that had lost its claim": `SELECT run_id, type FROM events late
    WHERE actor = 'agent' AND type <> 'span' AND EXISTS (
      SELECT 1 FROM events WHERE run_id = late.run_id AND id < late.id AND type IN ('run.stopping', 'run.ended'))`,
  "charged for what was not its failure": `SELECT id FROM tasks
    WHERE attempts > (SELECT count(*) FROM runs WHERE task_id = tasks.id AND reason IN ('exit', 'verify_failed'))`,
  "ended for a reason that no fault explains": `SELECT id, reason, error_message FROM runs
    WHERE reason IS NULL OR reason NOT IN ('succeeded', 'orphaned', 'exit', 'verify_failed')`,
  "left claimed or locked": "SELECT task_id FROM claims UNION ALL SELECT run_id FROM landing_locks",
  miscounted: "SELECT id FROM tasks WHERE open_blockers + open_children > 0 OR run_id IS NOT NULL",
  damaged: "SELECT * FROM pragma_integrity_check WHERE integrity_check <> 'ok'",
  dangling: "SELECT * FROM pragma_foreign_key_check",
};

const BAD_EFFECTS = {
  overlap: "two live agents on one task",
  redone: "run again after it had landed",
  early: "started without its blockers' work",
};

/** Holds the database, the agents' own record, git and the process table against one another. */
export function check(arena, { acknowledged, complaints }) {
  const database = new Database(arena.dbPath, { readonly: true });
  const violations = [...complaints];
  const report = (what, found) =>
    found.length > 0 && violations.push(`${what} (${found.length}): ${JSON.stringify(found.slice(0, 3))}`);

  for (const [what, sql] of Object.entries(MUST_BE_EMPTY)) report(what, database.prepare(sql).all());
  const ids = database.prepare("SELECT id FROM tasks").pluck().all();
  const runs = database.prepare("SELECT count(*) FROM runs").pluck().get();
  database.close();
  report(
    "acknowledged and then lost",
    acknowledged.filter((id) => !ids.includes(id)),
  );

  const effects = linesOf(join(arena.notes, "effects")).map((line) => line.split(" "));
  for (const [effect, what] of Object.entries(BAD_EFFECTS))
    report(
      what,
      effects.filter(([kind]) => kind === effect),
    );
  const finished = new Set(effects.filter(([kind]) => kind === "end").map(([, id]) => id));
  report(
    "done though no agent finished it",
    ids.filter((id) => !finished.has(id)),
  );

  const lines = (...args) =>
    arena
      .git(...args)
      .split("\n")
      .filter(Boolean);
  const changes = lines("log", "--format=", "--name-status", "--no-renames", "main");
  const trailers = lines("log", "--format=%(trailers:key=Tx-Task,valueonly)", "main");
  const isLandedOnce = (id) => {
    const path = join(arena.dir, "work", id);
    const times = (list) => list.filter((line) => line.endsWith(id)).length;
    return (
      times(changes) === 1 &&
      times(trailers) === 1 &&
      existsSync(path) &&
      readFileSync(path, "utf8") === `${id}\n`
    );
  };
  report(
    "not on the target exactly once",
    ids.filter((id) => !isLandedOnce(id)),
  );
  report("left in git", [
    ...lines("branch", "--list", "tx/*"),
    ...lines("worktree", "list").slice(1),
    ...lines("status", "--porcelain", "--", ":!.tx"),
  ]);
  report("stray processes", arena.marked());

  return {
    violations,
    figures: { tasks: ids.length, runs, agentsStarted: effects.filter(([kind]) => kind === "start").length },
  };
}
