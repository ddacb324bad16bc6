import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { peek } from "../api/operations/steering.js";
import { refuseRuns, SYSTEM } from "../core/caller.js";
import { realPath } from "../core/project/locate.js";
import { getRun, type Run } from "../core/runs/run.js";
import { printable } from "../core/text/printable.js";
import { iso } from "../core/time.js";
import { withFilesHere } from "../runtime/trace/copy-in.js";
import { toMessage } from "../runtime/trace/messages.js";
import { sizeOf } from "../transcripts/files.js";
import { JSONL } from "../transcripts/jsonl.js";
import { createParser, type Parser } from "../transcripts/parse.js";
import { Tail } from "../transcripts/tail.js";
import { formatNamed } from "../workers/drivers/formats.js";
import { thisHost } from "../workers/processes/table.js";
import type { Invocation } from "./invocation.js";
import { STDOUT, terminalOf, write } from "./terminal/output.js";
import { render } from "./terminal/text.js";
import { messageLines, verdictLine } from "./views/trace.js";

const FOLLOW_INTERVAL_MS = 100;
const LEAD_BYTES = 64 * 1024;

/** Joins a run's tmux session, if there is one and a terminal to show it in. Otherwise follows what it prints. */
export async function attach(cli: Invocation): Promise<void> {
  let { run } = await cli.call(peek, { id: cli.args[0], limit: 1 });
  const refresh = async (): Promise<Run> =>
    (run = await withFilesHere(cli.workspace, await cli.workspace.read(SYSTEM, (db) => getRun(db, run.id))));
  const canJoin = !cli.json && terminalOf(STDOUT) && process.stdin.isTTY && run.host === thisHost();

  const isStarting = (): boolean =>
    run.step === "prepare" || (run.mode === "tmux" && run.step === "execute" && !run.tmuxSocket);
  while (canJoin && isStarting()) await sleep(FOLLOW_INTERVAL_MS).then(refresh);

  if (canJoin && run.tmuxSocket) {
    refuseRuns(cli.context.caller, "attach to a run");
    const args = [
      "-S",
      run.tmuxSocket,
      "attach-session",
      "-t",
      `=${run.id}`,
      ...(cli.options.readOnly ? ["-r"] : []),
    ];
    // Without TMUX, so that it works from inside the user's own tmux.
    const [code] = await once(
      spawn("tmux", args, { stdio: "inherit", env: { ...process.env, TMUX: undefined } }),
      "exit",
    );
    if ((await refresh()).status === "running" && code !== 0) process.exitCode = 1;
  } else {
    if (run.status === "running") cli.tell(`Following ${run.id}. Ctrl-C leaves it running.`);
    await follow(cli, refresh);
  }
  if (!cli.json) write(STDOUT, render([verdictLine(run)], STDOUT));
}

async function follow(cli: Invocation, refresh: () => Promise<Run>): Promise<void> {
  let source: { tail: Tail; parse: Parser } | undefined;
  const print = (lines: string[]): void => {
    const messages = lines
      .flatMap((line) => source?.parse(line) ?? [])
      .flatMap((event) => toMessage(event, iso(event.at ?? null)) ?? []);
    write(
      STDOUT,
      cli.json
        ? messages.map((one) => `${printable(JSON.stringify(one))}\n`).join("")
        : render(messages.flatMap(messageLines), STDOUT),
    );
  };

  for (;;) {
    const { status, transcriptPath, format } = await refresh();
    const path = transcriptPath && realPath(cli.workspace.project, transcriptPath);
    if (!source && path && existsSync(path)) {
      const from = Math.max(0, sizeOf(path) - LEAD_BYTES);
      source = {
        tail: new Tail(path, from),
        parse: createParser(formatNamed(format) ?? JSONL),
      };
      // The first may be the end of a line.
      print(source.tail.read()?.slice(from > 0 ? 1 : 0) ?? []);
    }
    for (let lines = source?.tail.read(); lines; lines = source?.tail.read()) print(lines);
    if (status !== "running") break;
    await sleep(FOLLOW_INTERVAL_MS);
  }
  print([source?.tail.flush() ?? ""]);
  source?.tail.close();
}
