import { seededRandom } from "../../bench/measure.js";
import { decide } from "../../runtime/landing/queue/decide.js";
import * as plans from "../../runtime/landing/queue/plan.js";

const FAILURE = { check: "test", isShared: true, message: "it failed" };

/**
 * Drives the queue's decisions through made-up time. A tree is the list of the changes in it.
 *
 * - `changes`: `{ id, at }`, with `isBad`, `failsWith` another's id, or `mends` the breakage of that name.
 * - `commits`: the user's own, as `{ at, id }`, with `breaks`.
 * - `flakiness`: how often a sound tree fails, though never twice running.
 *
 * A change that is blamed comes back mended after `redoTime`.
 */
export function simulate({
  seed,
  changes,
  commits = [],
  flakiness = 0,
  checks,
  batch,
  redoTime = 20,
  checkTime,
}) {
  const random = seededRandom(seed);
  const known = new Map([...changes, ...commits].map((change) => [change.id, change]));
  const trees = new Map([["start", []]]);
  const record = { checks: 0, mostAtOnce: 0, landings: [], blamed: [], waitedOnRed: [], flaky: 0, time: 0 };
  const [agenda, running, flaked] = [[], new Set(), new Set()];
  let plan = plans.emptyPlan(batch, "start");

  const isGreen = (tree) =>
    tree.every((id) => {
      const { isBad, failsWith, breaks } = known.get(id);
      return (
        !isBad &&
        !tree.includes(failsWith) &&
        (!breaks || tree.some((other) => known.get(other).mends === id))
      );
    });
  const later = (at, act) => agenda.push({ at, act });
  const commit = (tree) => {
    const name = `commit ${trees.size}`;
    trees.set(name, tree);
    return name;
  };
  const submit = ({ id, at }) => later(at, () => (plan = plans.added(plan, id, true)));
  changes.forEach(submit);
  for (const { id, at } of commits)
    later(at, () => (plan = plans.moved(plan, commit([...trees.get(plan.tip), id]))));

  const checked = new Map();
  function start(trial, place) {
    const under = place === "line" ? plan.line.flatMap(({ changes }) => changes) : [];
    const tree = [...trees.get(trial.tip), ...under, ...trial.changes];
    const key = tree.join();
    const isFlake = !flaked.delete(key) && random() < flakiness && flaked.add(key);
    plan = plans.started(plan, trial, place);
    checked.set(trial.id, tree);
    running.add(trial.id);
    record.checks++;
    record.mostAtOnce = Math.max(record.mostAtOnce, running.size);

    later(record.time + (checkTime ?? 1 + 8 * random()), () => {
      // A flake that nobody saw does not count as the one before the next.
      if (!running.delete(trial.id)) return isFlake && flaked.delete(key);
      plan = plans.finished(plan, trial.id, isGreen(tree) && !isFlake ? undefined : FAILURE);
    });
  }

  function act(decision) {
    const { kind, trial, id } = decision;
    if (kind === "start") return start(trial, decision.place);
    if (kind === "land") {
      const tree = [...trees.get(plan.tip), ...trial.changes];
      record.landings.push({
        changes: trial.changes,
        isGreen: isGreen(tree),
        wasChecked: tree.join() === checked.get(trial.id).join(),
      });
      plan = plans.landed(plan, commit(tree));
    } else if (kind === "blame") {
      const { isBad, failsWith } = known.get(id);
      const hasRival = trees
        .get(plan.tip)
        .some((other) => other === failsWith || known.get(other).failsWith === id);
      record.blamed.push({ id, isFair: Boolean(isBad || hasRival) });
      plan = plans.removed(plan, id);
      const mended = { id: `${id}+`, at: record.time + redoTime, mends: known.get(id).mends };
      known.set(mended.id, mended);
      submit(mended);
    } else if (kind === "red") {
      record.waitedOnRed.push(id);
      plan = plans.foundRed(plan, id, decision.failure);
    } else {
      record.flaky++;
      plan = plans.foundFlaky(plan, decision.doubt);
    }
  }

  while (agenda.length > 0 && record.checks < 100 * changes.length) {
    agenda.sort((left, right) => left.at - right.at);
    const now = agenda[0].at;
    record.time = now;
    while (agenda[0]?.at === now) agenda.shift().act();

    for (;;) {
      const wanted = [...plan.line, ...plan.apart, ...plan.bare].map(({ id }) => id);
      for (const id of running) if (!wanted.includes(id)) running.delete(id);
      const decision = decide(plan, { canCheck: running.size < checks, canStack: true });
      if (!decision) break;
      act(decision);
    }
  }
  return { ...record, target: trees.get(plan.tip), left: plan.entries };
}
