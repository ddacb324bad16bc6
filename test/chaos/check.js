import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runSql } from "../support/postgres.js";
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
    WHERE reason IS NULL OR reason NOT IN ('succeeded', 'orphaned', 'disconnected', 'exit', 'verify_failed')`,
  "with a change that has not landed":
    "SELECT task_id, state FROM changes WHERE state NOT IN ('landed', 'dropped')",
  "left claimed or locked": "SELECT task_id FROM claims UNION ALL SELECT run_id FROM landing_locks",
  miscounted: "SELECT id FROM tasks WHERE open_blockers + open_children > 0 OR run_id IS NOT NULL",
};

const SQLITE_MUST_BE_EMPTY = {
  damaged: "SELECT * FROM pragma_integrity_check WHERE integrity_check <> 'ok'",
  dangling: "SELECT * FROM pragma_foreign_key_check",
};

const BAD_EFFECTS = {
  overlap: "two live agents on one task",
  redone: "run again after it had landed",
  early: "started without its blockers' work",
};

/** Holds the database, the agents' own record, git and the process table against one another. */
export async function check(arena, { acknowledged, complaints }) {
  const rows = (sql) => runSql(arena.dbPath, sql);
  const violations = [...complaints];
  const report = (what, found) =>
    found.length > 0 && violations.push(`${what} (${found.length}): ${JSON.stringify(found.slice(0, 3))}`);

  const queries = { ...MUST_BE_EMPTY, ...(!arena.server && SQLITE_MUST_BE_EMPTY) };
  for (const [what, sql] of Object.entries(queries)) report(what, await rows(sql));
  const ids = (await rows("SELECT id FROM tasks")).map(({ id }) => id);
  const runs = await rows("SELECT task_id, reason, host, error_message FROM runs");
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
  if (arena.remote) arena.git("pull", "--quiet", "--ff-only", arena.remote, "main");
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
  const tips = lines("-C", arena.remote ?? ".", "reflog", "--format=%T %P", "main").filter(
    (line) => !line.endsWith(" "),
  );
  const passed = new Set(linesOf(join(arena.notes, "passed")));
  report(
    "a tip that no check had passed",
    tips.filter((line) => !passed.has(line.split(" ")[0])),
  );
  report(
    "bad work on the target",
    changes.filter((line) => line.endsWith(".bad")),
  );
  const blamed = runs.filter(({ error_message }) => error_message?.includes(".bad\nbad work"));
  report(
    "blamed for another's work",
    blamed.filter((run) => !run.error_message.includes(`${run.task_id}.bad`)),
  );
  report("left in git", [
    ...lines("-C", arena.remote ?? ".", "branch", "--list", "tx/*"),
    ...lines("worktree", "list").slice(1),
    ...lines("status", "--porcelain", "--", ":!.tx"),
  ]);
  report("stray processes", arena.marked());

  const figures = {
    tasks: ids.length,
    runs: runs.length,
    landings: tips.length,
    sentBack: blamed.length,
    agentsStarted: effects.filter(([kind]) => kind === "start").length,
    agentsConfined: effects.filter(([kind]) => kind === "confined").length,
  };
  if (!arena.server) return { violations, figures };

  const hosts = new Set(runs.filter(({ reason }) => reason === "succeeded").map(({ host }) => host)).size;
  const takenOver = runs.filter((run) => run.error_message?.includes("stopped renewing")).length;
  return { violations, figures: { ...figures, hosts, takenOver } };
}
