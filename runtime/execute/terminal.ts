import { appendFileSync } from "node:fs";
import { messageOf } from "../../core/errors.js";
import { raise } from "../../core/people/notices.js";
import { replaceSoon } from "../../core/project/user-file.js";
import { getRunRow, recordFacts } from "../../core/runs/run.js";
import { txCommand } from "../../core/text/commands.js";
import { sizeOf } from "../../transcripts/files.js";
import { plainRelay } from "../../transcripts/plain-relay.js";
import type { Relay } from "../../transcripts/relay.js";
import { questionOn, type Screen, ScreenProgress, showsDialog } from "../../transcripts/screen.js";
import type { Profile } from "../../workers/drivers/profile.js";
import type { Terminal } from "../../workers/launchers/launcher.js";
import type { Child } from "../../workers/processes/children.js";
import type { LiveRun } from "../run/live-run.js";
import { watchStart } from "./start-up.js";
import { Typist } from "./typist.js";

/** Looking at a tmux screen costs a process. One with no new output is looked at only for who is attached. */
const LOOK_MS = { busy: 250, quiet: 2000 };
/** A screen that stands still for this long before the conversation has begun is asking for something. */
const STUCK_MS = 5000;

export interface TerminalPlan {
  profile: Profile;
  transcript: string;
  /** Its driver's. Without one, the transcript is what it prints. */
  relay?: Relay;
  /** For a program that would have read it on stdin. */
  promptToType?: string;
}

/** One turn of an agent in a terminal: its screen, its transcript, and what is typed to it. */
export class TerminalTurn {
  /** All that the terminal was sent, escape codes included. */
  readonly rawFile: string;
  /** What the agent is asking of a person, while it is. */
  dialog: string | undefined;
  /** A person is attached and the agent has not reported, so the end of its turn need not be the end. */
  isWithPerson = false;

  readonly #run: LiveRun;
  readonly #plan: TerminalPlan;
  readonly #relay: Relay;
  readonly #progress = new ScreenProgress();
  #terminal: Terminal | undefined;
  #typist: Typist | undefined;
  #hasStarted: (() => boolean) | undefined;
  #screen: Screen | undefined;
  #looking: Promise<void> | undefined;
  #seen = { bytes: -1, at: -Infinity, changedAt: 0 };
  #hasProgressed = false;
  #hasBegun = false;

  constructor(run: LiveRun, plan: TerminalPlan) {
    this.#run = run;
    this.#plan = plan;
    this.rawFile = run.record.file("tty");
    appendFileSync(this.rawFile, "");
    this.#relay = plan.relay ?? plainRelay(this.rawFile);
  }

  /** When it was last typed to, by the supervisor's clock. */
  get typedAt(): number {
    return this.#typist?.typedAt ?? -Infinity;
  }

  get outputBytes(): number {
    return this.#seen.bytes;
  }

  attach(child: Child): void {
    const { terminal, id } = child;
    if (!terminal) return;
    this.#terminal = terminal;
    this.#hasStarted = watchStart(child, this.#run.supervision.clock);
    this.#run.record.note({ tmuxSocket: terminal.tmuxSocket });
    this.#typist = new Typist(this.#run, {
      terminal,
      process: id,
      rawFile: this.rawFile,
      hasCommands: this.#plan.profile.driver !== undefined,
      obstacle: () => this.#obstacle(),
    });
  }

  /** Brings the transcript up to date. Returns whether the screen has shown progress since the last time. */
  poll(): boolean {
    this.#relayLines(false);
    const now = this.#run.supervision.clock.now();
    const bytes = sizeOf(this.rawFile);
    if (!this.#looking && now - this.#seen.at >= (bytes > this.#seen.bytes ? LOOK_MS.busy : LOOK_MS.quiet)) {
      this.#seen = { ...this.#seen, bytes, at: now };
      this.#looking = this.#look().finally(() => (this.#looking = undefined));
    }

    if (!this.#run.listensFor("mail") && this.#takesInput()) this.#typist?.begin(this.#plan.promptToType);

    const hasProgressed = this.#hasProgressed;
    this.#hasProgressed = false;
    return hasProgressed;
  }

  /** Keeps the screen as the agent left it, before ending it makes it tidy up. */
  async lastLook(): Promise<void> {
    await this.#typist?.stop();
    await this.#looking;
    await this.#look();
  }

  async finish(): Promise<void> {
    try {
      await this.#terminal?.close();
      while (this.#relayLines(true)) await new Promise((resolve) => setImmediate(resolve));
    } finally {
      this.#relay.close();
      this.#run.record.note({ dialog: null, tmuxSocket: null });
    }
  }

  #takesInput(): boolean {
    const { profile, promptToType } = this.#plan;
    return Boolean(
      profile.driver
        ? this.#hasBegun || this.dialog
        : !promptToType || this.#typist?.takesPastes() || this.#hasStarted?.(),
    );
  }

  #relayLines(isLast: boolean): boolean {
    const lines = this.#relay.poll(this.#screen, isLast);
    if (lines.length === 0) return false;
    this.#hasBegun = true;
    appendFileSync(this.#plan.transcript, `${lines.join("\n")}\n`);
    return true;
  }

  /** Text, and the Enter after it, would answer a dialog blindly. */
  async #obstacle(): Promise<string | undefined> {
    await this.#look();
    return this.dialog && `its agent is showing a dialog (${this.dialog}), which takes --keys`;
  }

  async #look(): Promise<void> {
    const run = this.#run;
    // The terminal may have gone, which the end of its process reports.
    const screen = await this.#terminal?.screen().catch(() => undefined);
    if (!screen) return;

    try {
      const picture = screen.lines.join("\n").trimEnd();
      if (picture !== this.#screen?.lines.join("\n").trimEnd()) {
        this.#seen.changedAt = run.supervision.clock.now();
        replaceSoon(run.record.file("screen"), `${picture}\n`);
      }
      this.#screen = screen;
      if (this.#progress.take(screen)) this.#hasProgressed = true;
      if (!this.#plan.profile.driver) return;

      const isStuck =
        !this.#hasBegun && picture !== "" && run.supervision.clock.now() - this.#seen.changedAt > STUCK_MS;
      await this.#noteDialog(showsDialog(screen) || isStuck ? questionOn(screen) : undefined);
      this.isWithPerson =
        screen.isAttended && (await run.supervision.read((db) => getRunRow(db, run.id))).reported_at === null;
    } catch (error) {
      run.supervision.warnOnce(`a run's screen could not be kept: ${messageOf(error)}`);
    }
  }

  async #noteDialog(dialog: string | undefined): Promise<void> {
    const run = this.#run;
    const isNew = dialog && !this.dialog;
    if (dialog === this.dialog) return;
    this.dialog = dialog;
    run.record.note({ dialog: dialog ?? null });
    run.record.progressed();

    await run.supervision.write(async (db) => {
      await recordFacts(db, run.id, run.record.facts);
      if (isNew) await raise(db, "dialog", run.id);
    });
    const way = this.#terminal?.tmuxSocket ? "attach" : "peek";
    if (isNew)
      run.supervision.notice(
        `${run.task.id} waits for a person: ${dialog} (\`${txCommand(`run ${way}`, [run.id])}\`)`,
        "warning",
      );
  }
}
