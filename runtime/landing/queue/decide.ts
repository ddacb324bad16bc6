import { type Doubt, type Entry, type Failure, newTrial, PARTS, type Plan, type Trial } from "./plan.js";

type Start = { kind: "start"; trial: Trial; place: "line" | "apart" | "bare" };

/** What the queue should do next. */
export type Decision =
  | { kind: "land"; trial: Trial }
  | Start
  /** A change that is for review has passed. */
  | { kind: "checked"; trial: Trial; id: string }
  | { kind: "blame"; id: string; failure: Failure }
  | { kind: "red"; id: string; failure: Failure }
  | { kind: "flaky"; doubt: Doubt };

export interface Room {
  /** Whether another trial can start. */
  canCheck: boolean;
  /** Whether one can be added to the line: it is this queue's turn, and no more changes are just arriving. */
  canStack: boolean;
}

export function decide(plan: Plan, { canCheck, canStack }: Room): Decision | undefined {
  const [first] = plan.line;
  if (first?.status === "passed") return { kind: "land", trial: first };

  const doubt = plan.doubts.find(({ unlanded }) => unlanded.length === 0);
  if (doubt) return { kind: "flaky", doubt };

  const verdict = plan.apart.flatMap((trial) => verdictOn(plan, trial) ?? [])[0];
  if (verdict || !canCheck) return verdict;

  // Finding a culprit comes first, since its agent has yet to mend it. A full batch does not wait for that.
  const stacking = canStack ? nextBatch(plan) : undefined;
  const isFull = !first && stacking?.place === "line" && stacking.trial.changes.length >= plan.batch;
  return isFull ? stacking : (nextInquiry(plan) ?? stacking);
}

/** Those that are in no trial, and wait for nothing but their turn. */
export function waiting(plan: Plan): Entry[] {
  const busy = new Set([...plan.line, ...plan.apart].flatMap(({ changes }) => changes));
  const inLine = new Set(plan.line.flatMap(({ changes }) => changes));
  return plan.entries.filter(
    ({ id, red, behind }) => !busy.has(id) && !red && !behind.some((other) => inLine.has(other)),
  );
}

/** A change is blamed only when its failure has repeated, and the bare tip does not fail too. */
function verdictOn(plan: Plan, trial: Trial): Decision | undefined {
  const { status, failure, changes } = trial;
  const id = changes[0] as string;
  if (status === "passed") return { kind: "checked", trial, id };
  if (status !== "failed" || !failure) return undefined;

  const tip = mustTryTip(plan, trial) ? bareTrialFor(plan, trial)?.status : "passed";
  if (tip === "passed") return { kind: "blame", id, failure };
  return tip === "failed" ? { kind: "red", id, failure } : undefined;
}

/** A tip that has passed need not be tried again, if the check has lately been seen to work. */
function mustTryTip(plan: Plan, { tip, failure, suspectSince }: Trial): boolean {
  return failure?.isShared === true && !(plan.green.includes(tip) && plan.lastPassed >= suspectSince);
}

function bareTrialFor(plan: Plan, { tip, failure, suspectSince }: Trial): Trial | undefined {
  return plan.bare.findLast(
    (bare) => bare.tip === tip && bare.id >= suspectSince && bare.failure?.check === failure?.check,
  );
}

/** The next trial that tells who is at fault. Those nearest to a verdict go first. */
function nextInquiry(plan: Plan): Decision | undefined {
  const repeat = plan.bare.find(({ status }) => status === "due");
  if (repeat) return { kind: "start", trial: repeat, place: "bare" };

  const suspect = plan.apart.find(
    (trial) => trial.changes.length === 1 && mustTryTip(plan, trial) && !bareTrialFor(plan, trial),
  );
  if (suspect)
    return {
      kind: "start",
      trial: newTrial(plan, [], { tip: suspect.tip, failure: suspect.failure }),
      place: "bare",
    };

  const [due] = plan.apart
    .filter(({ status }) => status === "due")
    .sort((left, right) => right.failures - left.failures);
  if (due) return { kind: "start", trial: due, place: "apart" };

  const forReview = waiting(plan).find(({ mayLand }) => !mayLand);
  return forReview && { kind: "start", trial: newTrial(plan, [forReview.id]), place: "apart" };
}

/** Changes that have been cleared go first, and are not put at risk with others. */
function nextBatch(plan: Plan): Start | undefined {
  if (plan.line.some(({ status }) => status === "failed")) return undefined;
  const all = waiting(plan).filter(({ mayLand }) => mayLand);
  const cleared = all.filter(({ isCleared }) => isCleared);

  // While changes are failing, a batch that others are stacked on would likely take them down with it.
  const unproven = all.filter(({ isCleared }) => !isCleared).map(({ id }) => id);
  if (unproven.length > 1 && cleared.length < plan.batch && plan.apart.length > 0 && plan.doubts.length > 0)
    return { kind: "start", trial: newTrial(plan, unproven.slice(0, PARTS)), place: "apart" };

  const changes: string[] = [];
  let most = cleared.length > 0 ? plan.batch : plan.window;
  for (const { id, limit, behind } of cleared.length > 0 ? cleared : all) {
    if (behind.some((other) => changes.includes(other))) continue;
    most = Math.min(most, limit);
    if (changes.length >= most) break;
    changes.push(id);
  }
  return changes.length > 0 ? { kind: "start", trial: newTrial(plan, changes), place: "line" } : undefined;
}
