// The rules of tasks, claims and runs, written the slow and obvious way: nothing is counted or cached.

export const MAX_ATTEMPTS = 2;
export const LEASE_MS = 1000;
export const RETRY_MS = 1000;

const isCancelled = (task) => task?.status === "cancelled";
const isUndone = (task) => task.status !== "done";
const isOpen = (task) => isUndone(task) && !isCancelled(task);

export class Model {
  now = 1_000_000;
  tasks = [];
  runs = [];

  children = (task) => this.tasks.filter(({ parent }) => parent === task);
  dependents = (task) => this.tasks.filter(({ blockers }) => blockers.has(task));
  ancestors = ({ parent }) => (parent ? [parent, ...this.ancestors(parent)] : []);
  openBlockers = (task) => [...task.blockers].filter(isUndone);
  isUnfinished = (task) => this.openBlockers(task).length > 0 || this.children(task).some(isOpen);
  descendants = (task) => this.children(task).flatMap((child) => [child, ...this.descendants(child)]);
  waitsFor = (task, other) => task === other || [...task.blockers].some((next) => this.waitsFor(next, other));
  chain = (task) =>
    Math.max(
      0,
      ...this.dependents(task)
        .filter(isOpen)
        .map((next) => 1 + this.chain(next)),
    );

  ready() {
    return this.tasks
      .filter(
        (task) =>
          isOpen(task) &&
          task.status !== "needs_review" &&
          !task.claim &&
          this.openBlockers(task).length === 0,
      )
      .sort((a, b) => this.isUnfinished(a) - this.isUnfinished(b) || b.score - a.score);
  }

  runnable() {
    const holds = (above) =>
      isOpen(above) && this.openBlockers(above).some((blocker) => !this.ancestors(blocker).includes(above));
    return this.tasks
      .filter(
        (task) => ["backlog", "ready", "planning"].includes(task.status) && !task.run && !task.isDelayed,
      )
      .filter((task) => !this.isUnfinished(task) && !this.ancestors(task).some(holds))
      .sort((a, b) => b.score - a.score || this.chain(b) - this.chain(a));
  }

  add(fields) {
    if (isCancelled(fields.parent)) return false;
    this.tasks.push({ ...fields, status: "backlog", blockers: new Set(), attempts: 0, crashes: 0 });
  }

  block(task, blocker) {
    if (this.waitsFor(blocker, task)) return false;
    task.blockers.add(blocker);
  }

  unblock(task, blocker) {
    if (task.blockers.delete(blocker) && isUndone(blocker)) this.#wake(task);
  }

  move(task, parent) {
    if (parent && [parent, ...this.ancestors(parent)].includes(task)) return false;
    const former = task.parent;
    if (parent === former) return;
    if (isCancelled(parent)) return false;
    task.parent = parent;
    this.#followChildren(former);
    this.#followChildren(parent);
  }

  done(task, human) {
    if (isCancelled(task)) return false;
    if (!isOpen(task)) return;
    if (!human && this.isUnfinished(task)) return false;

    this.#become(task, "done");
    for (const dependent of this.dependents(task)) this.#wake(dependent);
    this.#finish(task.parent);
  }

  setStatus(task, status) {
    if (status === task.status) return;
    if (status === "cancelled") this.#cancel(task);
    else this.#open(task, status);
  }

  reset(task) {
    this.#open(task, "ready");
    Object.assign(task, { attempts: 0, crashes: 0 });
  }

  delete(task) {
    this.#remove(task);
    this.#followChildren(task.parent);
  }

  #remove(task) {
    for (const child of this.children(task)) this.#remove(child);
    for (const dependent of this.dependents(task)) this.unblock(dependent, task);
    task.claim = undefined;
    this.tasks = this.tasks.filter((other) => other !== task);
  }

  claim(task) {
    if (!isOpen(task) || task.claim || task.run) return false;
    this.#become(task, "active");
    task.claim = {};
  }

  release(task) {
    if (!task.claim || task.claim.run) return false;
    this.#become(task, "ready");
  }

  start(id) {
    const [task] = this.runnable();
    const run = { id, task };
    this.runs.push(run);
    Object.assign(task, { status: "active", run, claim: { run } });
  }

  settle(run, reason) {
    const { task } = run;
    if (task.run !== run) return;
    const hasClaim = task.claim?.run === run;
    task.run = undefined;
    task.crashes = hasClaim && reason === "orphaned" ? task.crashes + 1 : 0;
    if (!hasClaim) return;

    if (reason === "succeeded" && this.done(task, false) !== false) return;
    if (reason === "exit") task.attempts++;
    const isParked =
      reason === "cancelled" || task.crashes >= 5 || (reason === "exit" && task.attempts >= MAX_ATTEMPTS);
    this.#become(task, isParked ? "needs_review" : "ready");
    task.isDelayed = reason === "exit" && !isParked;
  }

  /** Long enough for every retry delay, and every claim made by hand, to run out. */
  wait() {
    this.now += 60_000;
    for (const task of this.tasks) {
      task.isDelayed = false;
      this.release(task);
    }
  }

  #finish(parent) {
    if (parent && !parent.verify && !parent.run && parent.attempts === 0) this.done(parent, false);
  }

  #cancel(task) {
    const wasOpen = isOpen(task);
    this.#become(task, "cancelled");
    for (const below of this.descendants(task).filter(isOpen)) {
      this.#become(below, "cancelled");
      below.wentWithAncestor = true;
    }
    this.#followChildren(task.parent);
    if (wasOpen) this.#finish(task.parent);
  }

  #followChildren(task) {
    const children = task && isOpen(task) ? this.children(task) : [];
    if (children.length > 0 && children.every(isCancelled)) this.#cancel(task);
  }

  #open(task, status) {
    const wasOpen = isOpen(task);
    this.#become(task, status);
    if (wasOpen) return;
    for (let above = task.parent; isCancelled(above); above = above.parent) this.#become(above, "ready");
    this.#openBelow(task);
  }

  #openBelow(task) {
    const children = this.children(task);
    const wanted = children.filter((child) => !isCancelled(child) || child.wentWithAncestor);
    for (const child of wanted.length === 0 && isOpen(task) ? children : wanted) {
      if (isCancelled(child)) this.#become(child, "ready");
      this.#openBelow(child);
    }
  }

  #become(task, status) {
    task.wentWithAncestor = false;
    Object.assign(task, { status, isDelayed: false, claim: status === "active" ? task.claim : undefined });
  }

  #wake(task) {
    if (task.status === "blocked" && this.openBlockers(task).length === 0) task.status = "ready";
  }
}
