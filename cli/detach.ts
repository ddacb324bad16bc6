import { spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { type ErrorCode, TxError } from "../core/errors.js";
import { isUrl } from "../core/project/database-url.js";
import { ensureStateDir } from "../core/project/state-dir.js";
import type { Invocation } from "./invocation.js";
import { dim } from "./views/common.js";

interface Started {
  supervisorId: string;
  pid: number;
  warnings: string[];
}

type Report = { started: Started } | { error: { code: ErrorCode; message: string; hint: string } };

/** Runs this same command in the background, and returns once it has started or been refused. */
export async function detach(cli: Invocation, group: "worker" | "coordinator"): Promise<void> {
  const log = join(ensureStateDir(cli.workspace.project, "logs"), `${group}.out`);
  const argv = process.argv.slice(1);
  const output = openSync(log, "a");
  // A URL may hold a password, so it goes in the environment.
  const { db } = cli.options;
  const url = typeof db === "string" && isUrl(db) ? db : undefined;
  const args = argv
    .toSpliced(argv.indexOf("--detach"), 1)
    .filter((arg, at, all) => !url || !(arg === url || arg === `--db=${url}` || all[at + 1] === url));
  const child = spawn(process.execPath, args, {
    env: url ? { ...process.env, TX_DB: url } : process.env,
    detached: true,
    stdio: ["ignore", output, output, "ipc"],
  });
  closeSync(output);

  const report = await new Promise<Report | undefined>((resolve, reject) => {
    child.once("message", resolve).once("disconnect", resolve).once("error", reject);
  });
  child.unref();
  if (!report) throw new TxError("internal", "it ended before it had started", `${log} may say why`);
  if ("error" in report) throw new TxError(report.error.code, report.error.message, report.error.hint);

  const { warnings, ...started } = report.started;
  for (const warning of warnings) cli.warn(warning);
  await cli.print({ ...started, log }, ({ supervisorId, pid }) => [
    `Started ${supervisorId} in the background (pid ${pid}), writing to ${log}`,
    dim(`\`tx ${group} status\` shows it, and \`tx ${group} stop\` ends it.`),
  ]);
}

/** Tells the command that detached this process, if one did, that it may return. */
export function reportStarted(started: Started): void {
  if (process.connected)
    process.send?.({ started } satisfies Report, () => process.connected && process.disconnect());
}
