import { setTimeout as sleep } from "node:timers/promises";
import { watch, watchDefaults } from "../api/operations/extract.js";
import { printable } from "../core/text/printable.js";
import { count } from "../core/text/words.js";
import { formatDuration, SECOND } from "../core/time.js";
import { formatCost } from "../core/usage.js";
import type { Watched } from "../runtime/consult/watch.js";
import { obeySignals } from "../runtime/swarm/signals.js";
import type { Invocation } from "./invocation.js";
import { STDOUT, write } from "./terminal/output.js";
import type { Line } from "./terminal/text.js";
import * as values from "./values.js";
import { extractionView } from "./views/learnings.js";

const PAUSE_MS = { least: 200, most: 30 * SECOND };

/** `tx learning:watch`: one pass after another, each with what is left of the budget. */
export async function watchHistories(cli: Invocation): Promise<void> {
  const { once, quietFor, since, agent, exec, model } = cli.options;
  const usual = watchDefaults();
  const quietMs = values.duration(quietFor, "--quiet-for") ?? usual.quietMs;
  const request = { quietMs, sinceMs: values.duration(since, "--since"), agent, exec, model };
  // The first pass refuses what is no number.
  let { budget = usual.budget, maxRuns = usual.maxRuns } = values.numbers(
    cli.options,
    "budget",
    "maxRuns",
  ) as Partial<typeof usual>;

  const stopping = new AbortController();
  const { signal } = stopping;
  const stop = (): void => stopping.abort();
  const release = obeySignals({ finish: stop, stop });
  const total = { parts: 0, costUsd: null as number | null };
  let pass: Watched;

  try {
    if (!once) cli.tell(`Watching for conversations that have been quiet for ${formatDuration(quietMs)}.`);
    for (;;) {
      pass = await cli.call(watch, { ...request, budget, maxRuns }, { signal });
      if (once || !cli.json) await cli.print(pass, passView);
      else write(STDOUT, pass.parts.map((part) => `${printable(JSON.stringify(part))}\n`).join(""));

      const { costUsd } = pass.usage;
      [budget, maxRuns] = [budget - (costUsd ?? 0), maxRuns - pass.parts.length];
      total.parts += pass.parts.length;
      if (costUsd !== null) total.costUsd = (total.costUsd ?? 0) + costUsd;
      if (once || pass.isSpent) break;

      const pauseMs = Math.min(Math.max(quietMs / 2, PAUSE_MS.least), PAUSE_MS.most);
      await sleep(pauseMs, undefined, { signal }).catch(() => {});
      if (signal.aborted) break;
    }
  } finally {
    release();
  }

  const cost = total.parts > 0 ? ` (cost: ${formatCost(total.costUsd)})` : "";
  const left = pass.unread > 0 ? ` There is more to read in ${count(pass.unread, "conversation")}.` : "";
  cli.tell(`Read ${count(total.parts, "part")}${cost}.${left}`);
  if (pass.isSpent)
    cli.warn("the budget is spent; start it again to go on, or raise --budget and --max-runs");
}

function passView({ parts }: Watched): Line[] {
  return parts.flatMap((part) => extractionView(part, part.conversation));
}
