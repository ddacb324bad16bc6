// What the queue knows, and how each event changes that. Nothing here does anything: see `decide.ts`.
//
// Waiting changes are stacked on the target's tip in batches, and all of this line is checked at once. When
// its first batch fails, that is taken apart: each part is checked by itself on the same tip, and split
// again if it fails. Parts that pass go back to the line, so no sound change waits for the culprit.

/** How a check, or the set-up before it, failed. */
export interface Failure {
  check: string;
  /** It is the same for every change, and so means something on the bare tip too. */
  isShared: boolean;
  message: string;
}

/** Some changes, to be checked together. */
export interface Trial {
  id: number;
  /** The tip that they are stacked on. In the line, the trials before it come between. */
  tip: string;
  changes: readonly string[];
  status: "due" | "running" | "passed" | "failed";
  /** How often it has failed, and how it last did. */
  failures: number;
  failure?: Failure;
  /** Only trials from this id on can show that the check works at all: the machine may have broken before it. */
  suspectSince: number;
}

export interface Entry {
  id: string;
  /** One that must be reviewed first is only checked. */
  mayLand: boolean;
  /** It has passed apart from the line. */
  isCleared: boolean;
  /** The largest batch that it may be in. Halving that separates changes that fail only together. */
  limit: number;
  /** It conflicts with these, and waits to see whether they land. */
  behind: readonly string[];
  /** It fails, and so does the bare tip. It waits for that to change. */
  red?: Failure;
}

/** A batch that failed with nobody to blame so far. If all of it lands, the check was flaky. */
export interface Doubt {
  failure: Failure;
  changes: readonly string[];
  unlanded: readonly string[];
}

export interface Plan {
  tip: string;
  /** The most changes in a batch, and the most for now. That halves on a failure and grows on a success. */
  batch: number;
  window: number;
  /** In order of arrival. */
  entries: readonly Entry[];
  line: readonly Trial[];
  apart: readonly Trial[];
  /** Trials of a tip alone, each for the check of its `failure`. */
  bare: readonly Trial[];
  doubts: readonly Doubt[];
  /** The last few tips that landed here, and so have passed; and the latest trial to pass. */
  green: readonly string[];
  lastPassed: number;
  /** How many failures of one tree are believed. */
  failuresNeeded: number;
  nextId: number;
}

/** Into how many parts a failed batch is split. More takes more checks, and fewer rounds of them. */
export const PARTS = 4;

export function emptyPlan(batch: number, tip = ""): Plan {
  return {
    tip,
    batch,
    window: batch,
    entries: [],
    line: [],
    apart: [],
    bare: [],
    doubts: [],
    green: [],
    lastPassed: 0,
    failuresNeeded: 2,
    nextId: 1,
  };
}

export function added(plan: Plan, id: string, mayLand: boolean, limit = plan.batch): Plan {
  return { ...plan, entries: [...plan.entries, { id, mayLand, isCleared: false, limit, behind: [] }] };
}

/** Whatever was stacked with it, or on it, goes back to waiting. */
export function removed(plan: Plan, id: string): Plan {
  return { ...withoutTrialsOf(plan, id), entries: plan.entries.filter((entry) => entry.id !== id) };
}

/** Somebody else has moved the target. */
export function moved(plan: Plan, tip: string): Plan {
  return tip === plan.tip ? plan : retried({ ...plan, tip, line: [] });
}

/** The first batch of the line is now the tip. */
export function landed(plan: Plan, tip: string): Plan {
  const [{ changes }, ...line] = plan.line as [Trial, ...Trial[]];
  const isLeft = (id: string): boolean => !changes.includes(id);
  return retried({
    ...plan,
    tip,
    green: [...plan.green.slice(-99), tip],
    line: line.map((trial) => ({ ...trial, tip })),
    entries: plan.entries.filter(({ id }) => isLeft(id)),
    doubts: plan.doubts.map((doubt) => ({ ...doubt, unlanded: doubt.unlanded.filter(isLeft) })),
  });
}

/** Gives the changes that wait for a red tip another turn. */
export function retried(plan: Plan): Plan {
  return takenApart({ ...plan, entries: plan.entries.map((entry) => ({ ...entry, red: undefined })) });
}

export function started(plan: Plan, trial: Trial, place: "line" | "apart" | "bare"): Plan {
  const others = plan[place].filter(({ id }) => id !== trial.id);
  return {
    ...plan,
    [place]: [...others, { ...trial, status: "running" }],
    nextId: Math.max(plan.nextId, trial.id + 1),
  };
}

/** A trial has ended. One that has been given up meanwhile changes nothing. */
export function finished(plan: Plan, id: number, failure?: Failure): Plan {
  const result = (trial: Trial, tries: number): Trial => {
    if (trial.id !== id) return trial;
    if (!failure) return { ...trial, status: "passed" };
    const failures = trial.failures + 1;
    return { ...trial, failure, failures, status: failures < tries ? "due" : "failed" };
  };
  const tries = plan.failuresNeeded;
  const hasPassedInLine = !failure && plan.line.some((trial) => trial.id === id);

  return takenApart({
    ...plan,
    window: hasPassedInLine ? Math.min(plan.batch, plan.window * 2) : plan.window,
    lastPassed: failure ? plan.lastPassed : Math.max(plan.lastPassed, id),
    line: plan.line.map((trial) => result(trial, 1)),
    apart: plan.apart.map((trial) => result(trial, trial.changes.length > 1 ? 1 : tries)),
    bare: plan.bare.map((trial) => result(trial, tries)),
  });
}

/** A change cannot be stacked on some others, though it can on the tip. */
export function clashed(plan: Plan, id: string, behind: readonly string[]): Plan {
  return edited(plan, [id], { behind });
}

export function foundRed(plan: Plan, id: string, failure: Failure): Plan {
  const isStale = plan.apart.some(({ changes, tip }) => changes.includes(id) && tip !== plan.tip);
  return edited(withoutTrialsOf(plan, id), [id], { red: isStale ? undefined : failure });
}

/** A check has been seen to fail and pass on one tree, so from now on a failure must repeat more often. */
export function foundFlaky(plan: Plan, doubt: Doubt): Plan {
  return { ...plan, doubts: plan.doubts.filter((found) => found !== doubt), failuresNeeded: 3 };
}

export function newTrial(plan: Plan, changes: readonly string[], more: Partial<Trial> = {}): Trial {
  return {
    id: plan.nextId,
    tip: plan.tip,
    changes,
    status: "due",
    failures: 0,
    suspectSince: plan.nextId,
    ...more,
  };
}

/** Splits whatever has failed, and sends back to the line whatever has passed apart from it. */
function takenApart(given: Plan): Plan {
  let plan = given;
  const [first, ...behind] = plan.line;
  if (first?.status === "failed") {
    const limit = Math.ceil(first.changes.length / 2);
    const again = plan.entries.filter(({ id, isCleared }) => isCleared && first.changes.includes(id));
    plan = edited(plan, again.length === first.changes.length ? first.changes : [], { limit });
    plan = doubted(
      { ...plan, line: [], window: Math.ceil(Math.min(plan.window, first.changes.length * 2) / 2) },
      first,
    );
    plan = split(plan, first);

    // Where one change is bad, others may be. Apart, they are all found in the same round.
    for (const { changes } of behind) {
      const unproven = changes.filter((id) => !plan.entries.find((entry) => entry.id === id)?.isCleared);
      if (unproven.length > 0) plan = withApart(plan, unproven);
    }
  }

  for (const trial of plan.apart) {
    const isLanding = plan.entries.some(({ id, mayLand }) => mayLand && trial.changes.includes(id));
    const rest = { ...plan, apart: plan.apart.filter(({ id }) => id !== trial.id) };
    if (trial.status === "failed" && trial.changes.length > 1) plan = split(doubted(rest, trial), trial);
    else if (trial.status === "passed" && isLanding)
      plan = edited(doubted(rest, trial), trial.changes, { isCleared: true });
  }

  const isWanted = (bare: Trial): boolean =>
    plan.apart.some((trial) => trial.tip === bare.tip && trial.suspectSince <= bare.id);
  return { ...plan, bare: plan.bare.filter(isWanted) };
}

/** A single change is tried again as it is. */
function split(plan: Plan, { changes, tip, failures, failure }: Trial): Plan {
  const suspectSince = plan.nextId;
  if (changes.length === 1) return withApart(plan, changes, { tip, suspectSince, failures, failure });

  const size = Math.ceil(changes.length / PARTS);
  let next = plan;
  for (let at = 0; at < changes.length; at += size)
    next = withApart(next, changes.slice(at, at + size), { tip, suspectSince });
  return next;
}

function withApart(plan: Plan, changes: readonly string[], more?: Partial<Trial>): Plan {
  return { ...plan, apart: [...plan.apart, newTrial(plan, changes, more)], nextId: plan.nextId + 1 };
}

function doubted(plan: Plan, { changes, failure }: Trial): Plan {
  const isKnown = plan.doubts.some(
    (doubt) => changes.every((id) => doubt.changes.includes(id)) && doubt.changes.length === changes.length,
  );
  return failure && !isKnown
    ? { ...plan, doubts: [...plan.doubts, { failure, changes, unlanded: changes }] }
    : plan;
}

function withoutTrialsOf(plan: Plan, id: string): Plan {
  const has = ({ changes }: { changes: readonly string[] }): boolean => changes.includes(id);
  const at = plan.line.findIndex(has);
  return {
    ...plan,
    line: at === -1 ? plan.line : plan.line.slice(0, at),
    apart: plan.apart.filter((trial) => !has(trial)),
    doubts: plan.doubts.filter((doubt) => !has(doubt)),
  };
}

function edited(plan: Plan, ids: readonly string[], changes: Partial<Entry>): Plan {
  return {
    ...plan,
    entries: plan.entries.map((entry) => (ids.includes(entry.id) ? { ...entry, ...changes } : entry)),
  };
}
