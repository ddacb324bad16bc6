import { invoke } from "../api/invoke.js";
import type { Call } from "../api/operation.js";
import { type Peek, peek } from "../api/operations/steering.js";
import { type SwarmStatus, status } from "../api/operations/workers.js";
import { callerOf } from "../core/caller.js";
import { toTxError } from "../core/errors.js";
import { Wakeup } from "../runtime/supervisor/wakeup.js";
import type { Invocation } from "./invocation.js";
import { perform } from "./live-actions.js";
import {
  type Action,
  choicesOf,
  FIRST_STATE,
  follow,
  type Notice,
  type Owner,
  press,
  report,
  type ViewState,
} from "./live-keys.js";
import { FullScreen } from "./terminal/full-screen.js";
import type { Key } from "./terminal/keyboard.js";
import { type Line, prepareLayout, type Size, tone } from "./terminal/text.js";
import { liveView } from "./views/live.js";

const REFRESH_MS = 250;
const MAX_RECENT = 500;
const MAX_MESSAGES = 200;

/** The project's status, filling the terminal, with recent events below it and keys to steer by. */
export class Live {
  /** The last so many events, oldest first. */
  readonly recent: Line[] = [];
  readonly #owner: Owner;
  readonly #call: Call;
  readonly #wakeup = new Wakeup();
  readonly #running: Promise<void>;
  #screen: FullScreen | undefined;
  #isClosed = false;
  #state = FIRST_STATE;
  #status: SwarmStatus | undefined;
  #peek: Peek | undefined;
  /** The last action of each type. Those of one type go in order, and a slow one holds up no other. */
  readonly #acting = new Map<Action["type"], Promise<void>>();

  constructor(cli: Invocation, owner: Owner) {
    this.#owner = owner;
    this.#call = {
      ...cli.context,
      caller: callerOf({ human: true, runId: cli.context.caller.runId }),
      onEvent: (event) => {
        if (event.type === "notice" && event.level === "warning") this.add([tone("yellow", event.message)]);
      },
    };
    this.#running = this.#run();
  }

  add(lines: Line[]): void {
    this.recent.push(...lines);
    this.recent.splice(0, this.recent.length - MAX_RECENT);
  }

  /** Gives the terminal back at once, and then waits for what was asked to be done. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#wakeup.wake();
    await Promise.all([this.#screen?.close(), this.#running, ...this.#acting.values()]);
  }

  async #run(): Promise<void> {
    await prepareLayout();
    if (this.#isClosed) return;
    this.#screen = new FullScreen(this.#draw, this.#press);

    while (!this.#isClosed) {
      const began = performance.now();
      await this.#look();
      this.#show(this.#state);
      // On a very large project, looking must not take the supervisor's time.
      await this.#wakeup.wait(Math.min(2000, Math.max(REFRESH_MS, (performance.now() - began) * 10)));
    }
  }

  async #look(): Promise<void> {
    // A database that cannot be read is reported by whoever needs it. The picture only stands still.
    this.#status = await invoke(status, {}, this.#call).catch(() => this.#status);

    const { page, chosen } = this.#state;
    if (page !== "run") return;
    await invoke(peek, { id: chosen?.runId, limit: MAX_MESSAGES }, this.#call).then(
      (found) => (this.#peek = found),
      (error: unknown) => (this.#state = { ...this.#state, notice: failure(error) }),
    );
  }

  #show(state: ViewState): void {
    this.#state = follow(state, choicesOf(this.#status?.workers ?? []));
    this.#screen?.refresh();
  }

  readonly #draw = (size: Size): Line[] => {
    if (!this.#status) return [];
    const scene = {
      status: this.#status,
      recent: this.recent,
      peek: this.#peek,
      owner: this.#owner,
      takesKeys: this.#screen?.takesKeys === true,
    };
    return liveView(scene, this.#state, size);
  };

  readonly #press = (key: Key): void => {
    const [state, action] = press(this.#state, key, choicesOf(this.#status?.workers ?? []));
    this.#show(state);
    if (state.page === "run" && state.chosen?.runId !== this.#peek?.run.id) this.#wakeup.wake();
    if (action) this.#acting.set(action.type, this.#act(action, this.#acting.get(action.type)));
  };

  async #act(action: Action, after?: Promise<void>): Promise<void> {
    await after;
    const notice = await perform(action, this.#owner, this.#call).then(
      (text): Notice => ({ kind: "note", text }),
      failure,
    );
    this.#show(report(this.#state, action, notice));
    this.#wakeup.wake();
  }
}

function failure(error: unknown): Notice {
  const { message, hint } = toTxError(error);
  return { kind: "error", text: `${message}; ${hint}` };
}
