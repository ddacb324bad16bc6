import { SYSTEM } from "../core/caller.js";
import type { LoggedEvent } from "../core/events/events.js";
import { readHistory } from "../core/events/history.js";
import { getTasks } from "../core/tasks/read.js";
import { printable } from "../core/text/printable.js";
import { followChanges } from "../runtime/trace/follow.js";
import type { Invocation } from "./invocation.js";
import { Live } from "./live.js";
import { canFillScreen } from "./terminal/full-screen.js";
import { STDOUT, write } from "./terminal/output.js";
import { render } from "./terminal/text.js";
import { changeLine } from "./views/people.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];

/** `tx status --watch`: the live view on a terminal, and elsewhere a line for each change. */
export async function watch(cli: Invocation): Promise<void> {
  const { workspace } = cli;
  const earlier = await workspace.read(SYSTEM, (db) => readHistory(db, undefined, 50));
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const live = !cli.json && canFillScreen() ? new Live(cli, { quit: stop }) : undefined;
  for (const signal of SIGNALS) process.on(signal, stop);

  const show = async (events: LoggedEvent[]): Promise<void> => {
    if (cli.json)
      return write(STDOUT, events.map((event) => `${printable(JSON.stringify(event))}\n`).join(""));
    const tasks = await workspace.read(SYSTEM, (db) =>
      getTasks(
        db,
        events.flatMap(({ taskId }) => taskId ?? []),
      ),
    );
    const lines = events.map((event) =>
      changeLine(event, tasks.find(({ id }) => id === event.taskId)?.title),
    );
    return live ? live.add(lines) : write(STDOUT, render(lines, STDOUT));
  };

  try {
    if (live) await show(earlier);
    else cli.tell("Watching for changes.");
    for await (const events of followChanges(workspace, earlier.at(-1)?.id ?? 0, stopping.signal))
      await show(events);
  } finally {
    await live?.close();
    for (const signal of SIGNALS) process.off(signal, stop);
  }
}
