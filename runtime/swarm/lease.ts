import { isOutage } from "../../core/errors.js";
import { renewLeases } from "../../core/swarms/supervisors.js";
import { formatDuration } from "../../core/time.js";
import type { LiveRun } from "../run/live-run.js";
import type { Supervision } from "../supervisor/supervision.js";

/** The share of a lease after which it is renewed, and after which runs are stopped if it could not be. */
const [RENEW_AT, GIVE_UP_AT] = [1 / 4, 3 / 4];
/** The shares given to a renewal before another is sent, and to agents between SIGTERM and SIGKILL. */
const [PATIENCE, GRACE] = [1 / 12, 1 / 8];

/**
 * A supervisor's lease. Other hosts take its tasks once that lapses, so a supervisor that cannot renew it
 * has its agents gone before then.
 */
export class Lease {
  readonly #supervision: Supervision;
  readonly #runs: ReadonlySet<LiveRun>;
  readonly #renewals = new Set<Promise<unknown>>();
  /** When the last renewal that succeeded was sent. The store dated it no earlier. */
  #since = instant();
  /** In time awake: when a renewal was last sent, and when the present one fell due. */
  #sentAt = -Infinity;
  #dueSince: number | undefined;

  constructor(supervision: Supervision, runs: ReadonlySet<LiveRun>) {
    this.#supervision = supervision;
    this.#runs = runs;
  }

  /** Whether other hosts may be about to take its tasks, so that it must start none. */
  get isLapsing(): boolean {
    const { workspace, settings } = this.#supervision;
    return workspace.isShared && this.#ageMs >= settings.leaseMs * GIVE_UP_AT;
  }

  /** Call it at every tick. */
  keep(): void {
    const { settings, clock } = this.#supervision;
    const { leaseMs } = settings;
    if (this.#ageMs < leaseMs * RENEW_AT) return;

    const awake = clock.now();
    this.#dueSince ??= awake;
    if (awake - this.#sentAt >= leaseMs * PATIENCE) this.#renew(awake);

    // A process that has just woken gets the chance to renew, for its tasks may still be its own.
    if (this.isLapsing && awake - this.#dueSince >= leaseMs * RENEW_AT) this.#giveUp();
  }

  /** One clock stands still while the machine sleeps, and the other can be set back. */
  get #ageMs(): number {
    return Math.max(Date.now() - this.#since.wall, performance.now() - this.#since.steady);
  }

  #renew(awake: number): void {
    const supervision = this.#supervision;
    const sent = instant();
    this.#sentAt = awake;

    const renewal = supervision
      .writeAside((db) => renewLeases(db, supervision.id, supervision.settings.leaseMs))
      .then(() => {
        if (sent.steady > this.#since.steady) this.#since = sent;
        this.#dueSince = undefined;
        if (supervision.workspace.isShared) supervision.trouble("connection");
      })
      .catch((error: unknown) => isOutage(error) || supervision.warnOnce(String(error)))
      .finally(() => this.#renewals.delete(renewal));
    this.#renewals.add(renewal);
  }

  #giveUp(): void {
    const { leaseMs } = this.#supervision.settings;
    const message = `its host could not reach the database for ${formatDuration(this.#ageMs)}`;
    this.#supervision.trouble("connection", "the database does not answer, so this host's runs are stopped");

    for (const run of this.#runs)
      run.stop.cutOff(message, { graceMs: leaseMs * GRACE, leftMs: leaseMs - this.#ageMs });
  }

  /** A renewal that came after the supervisor had retired would bring it back. */
  async release(): Promise<void> {
    await Promise.all(this.#renewals);
  }
}

function instant(): { wall: number; steady: number } {
  return { wall: Date.now(), steady: performance.now() };
}
