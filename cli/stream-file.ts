import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { timeline } from "../api/operations/trace.js";
import { SYSTEM } from "../core/caller.js";
import { NotFoundError } from "../core/errors.js";
import { realPath } from "../core/project/locate.js";
import { getRun } from "../core/runs/run.js";
import { printable } from "../core/text/printable.js";
import { withFilesHere } from "../runtime/trace/copy-in.js";
import type { Invocation } from "./invocation.js";
import { STDOUT, write } from "./terminal/output.js";

const FOLLOW_INTERVAL_MS = 100;

/** Copies one of a run's files to stdout in constant memory, and with `--follow`, until the run ends. */
export async function streamRunFile(cli: Invocation, which: "transcriptPath" | "stderrPath"): Promise<void> {
  const { workspace, options } = cli;
  let { run } = await cli.call(timeline, { id: cli.args[0] });
  const buffer = Buffer.allocUnsafe(256 * 1024);
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  let fd: number | undefined;

  for (;;) {
    const path = run[which] && realPath(workspace.project, run[which]);
    if (fd === undefined && path && existsSync(path)) fd = openSync(path, "r");

    for (let length = fd && readSync(fd, buffer); fd && length; length = readSync(fd, buffer)) {
      const bytes = buffer.subarray(0, length);
      write(STDOUT, options.raw ? bytes : printable(decoder.decode(bytes, { stream: true })));
    }
    if (!options.follow || run.status !== "running") break;

    await sleep(FOLLOW_INTERVAL_MS);
    run = await withFilesHere(workspace, await workspace.read(SYSTEM, (db) => getRun(db, run.id)));
  }

  if (fd !== undefined) return closeSync(fd);
  throw new NotFoundError(
    `${run.id} has no ${which === "stderrPath" ? "stderr" : "transcript"} on this machine`,
    run[which]
      ? "it was never written, or `tx gc` has removed it"
      : "a hook's output is kept only through captureIO",
  );
}
