import type { Supervisor } from "../core/swarms/supervisors.js";
import type { Worker } from "../core/swarms/workers.js";
import type { Key } from "./terminal/keyboard.js";

// What each key of the live view means. Nothing here has an effect.

/** A run that can be chosen. */
export interface Choice {
  runId: string;
  /** Its task's id and title. */
  label: string;
  /** Its place among the runs, where the choice falls once it has ended. */
  place: number;
}

/** Whose view it is: a swarm's own, which steers no other, or a watcher's, which steers them all and can be left. */
export type Owner = { swarm: string } | { quit(): void };

export interface Notice {
  kind: "note" | "error";
  text: string;
}

export interface ViewState {
  page: "overview" | "run";
  showsHelp: boolean;
  chosen?: Choice;
  /** What the person is being asked about the chosen run. */
  prompt?: { type: "say"; text: string } | { type: "cancel" };
  /** What came of the last action. It stays until the next key. */
  notice?: Notice;
  /** A message that could not be delivered, to start the next one from. */
  unsent?: string;
}

export type Action =
  | { type: "say"; runId: string; text: string }
  | { type: "cancel"; runId: string }
  | { type: "togglePause" }
  | { type: "scale"; by: 1 | -1 }
  | { type: "quit" };

type Step = [state: ViewState, action?: Action];

export const FIRST_STATE: ViewState = { page: "overview", showsHelp: false };

export function choicesOf(workers: readonly Worker[]): Choice[] {
  return workers
    .flatMap(({ runId, taskId, taskTitle }) =>
      runId ? { runId, label: `${taskId ?? runId}  ${taskTitle ?? ""}` } : [],
    )
    .map((run, place) => ({ ...run, place }));
}

/** The swarms that `p`, `+` and `-` act on, and whether `p` would resume them. */
export function steeredBy(
  owner: Owner,
  all: readonly Supervisor[],
): { swarms: Supervisor[]; arePaused: boolean } {
  const swarms = all
    .filter(({ status, wanted }) => status === "running" && (wanted === "work" || wanted === "pause"))
    .filter(({ id }) => !("swarm" in owner) || id === owner.swarm);
  return { swarms, arePaused: swarms.length > 0 && swarms.every(({ wanted }) => wanted === "pause") };
}

/** Keeps the choice on its run as runs come and go. It never leaves one that is being looked at or asked about. */
export function follow(state: ViewState, runs: readonly Choice[]): ViewState {
  const same = runs.find(({ runId }) => runId === state.chosen?.runId);
  if (!same && (state.prompt || state.page === "run")) return state;
  return { ...state, chosen: same ?? nearest(runs, state.chosen?.place ?? 0) };
}

export function press(before: ViewState, key: Key, runs: readonly Choice[]): Step {
  const state = { ...before, notice: undefined };
  const { prompt, chosen } = state;
  if (!prompt || !chosen) return command(state, key, runs);
  if (prompt.type === "say") return edit(state, key, chosen.runId, prompt.text);

  const answered = { ...state, prompt: undefined };
  if (key.type !== "character" || key.text.toLowerCase() !== "y") return [answered];
  return [noting(answered, `Cancelling ${chosen.runId}…`), { type: "cancel", runId: chosen.runId }];
}

/** Shows what came of an action. */
export function report(state: ViewState, action: Action, notice: Notice): ViewState {
  const isUnsent = action.type === "say" && notice.kind === "error";
  return { ...state, notice, unsent: isUnsent ? action.text : state.unsent };
}

function command(before: ViewState, key: Key, runs: readonly Choice[]): Step {
  const state = { ...before, showsHelp: false };
  if (key.type === "paste") return [noting(before, "A paste is not taken as keys. Press s first to say it.")];

  const { chosen } = state;
  const onChosen = (change: Partial<ViewState>): Step => [
    chosen ? { ...state, ...change } : noting(state, "No run is going."),
  ];
  const name = key.type === "named" ? key.name : key.text;
  if (before.showsHelp && ["escape", "enter", "q", "?"].includes(name)) return [state];

  switch (name) {
    case "up":
    case "k":
      return onChosen({ chosen: nearest(runs, (chosen?.place ?? 0) - 1) ?? chosen });
    case "down":
    case "j":
      return onChosen({ chosen: nearest(runs, (chosen?.place ?? 0) + 1) ?? chosen });
    case "enter":
      return onChosen({ page: "run" });
    case "escape":
      return [{ ...state, page: "overview" }];
    case "s":
      return onChosen({ prompt: { type: "say", text: state.unsent ?? "" }, unsent: undefined });
    case "c":
      return onChosen({ prompt: { type: "cancel" } });
    case "p":
      return [state, { type: "togglePause" }];
    case "+":
    case "=":
      return [state, { type: "scale", by: 1 }];
    case "-":
      return [state, { type: "scale", by: -1 }];
    case "?":
      return [{ ...state, showsHelp: true }];
    case "q":
      return state.page === "run" ? [{ ...state, page: "overview" }] : [state, { type: "quit" }];
    default:
      return [before];
  }
}

function edit(state: ViewState, key: Key, runId: string, text: string): Step {
  const withText = (edited: string): Step => [{ ...state, prompt: { type: "say", text: edited } }];
  if (key.type !== "named") return withText(text + key.text);

  const closed = { ...state, prompt: undefined };
  switch (key.name) {
    case "backspace":
      return withText(text.slice(0, new Intl.Segmenter().segment(text).containing(text.length - 1)?.index));
    case "ctrl-u":
      return withText("");
    case "escape":
      return [closed];
    case "enter":
      return text.trim() ? [noting(closed, `Sending to ${runId}…`), { type: "say", runId, text }] : [closed];
    default:
      return [state];
  }
}

function nearest(runs: readonly Choice[], place: number): Choice | undefined {
  return runs[Math.max(0, Math.min(place, runs.length - 1))];
}

function noting(state: ViewState, text: string): ViewState {
  return { ...state, notice: { kind: "note", text } };
}
