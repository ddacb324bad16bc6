import { execFile } from "node:child_process";
import { TxError } from "../../../core/errors.js";

const GH_TIMEOUT_MS = 15_000;

export function tokenInEnvironment(env: NodeJS.ProcessEnv): string | undefined {
  const name = ["GITHUB_TOKEN", "GH_TOKEN"].find((candidate) => env[candidate]?.trim());
  const token = name && env[name]?.trim();
  if (token === undefined || isToken(token)) return token;
  throw new TxError(
    "unauthorized",
    `${name} holds spaces or other characters that no token has`,
    "set it to the token alone",
  );
}

/** The token that `gh` has stored for a host, if it is installed and logged in there. */
export function tokenOfGh(
  host: string,
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<string | undefined> {
  // It would answer with one of these whatever the host.
  const rest = Object.entries(env).filter(([name]) => !/^(GH|GITHUB)_(ENTERPRISE_)?TOKEN$/.test(name));
  const options = { env: Object.fromEntries(rest), timeout: GH_TIMEOUT_MS, signal };
  return new Promise((resolve, reject) => {
    execFile("gh", ["auth", "token", "--hostname", host], options, (error, stdout) => {
      if (signal?.aborted) reject(signal.reason);
      // The error is dropped, for it may hold what was printed.
      else resolve(!error && isToken(stdout.trim()) ? stdout.trim() : undefined);
    }).stdin?.end();
  });
}

function isToken(text: string): boolean {
  return /^[!-~]+$/.test(text);
}
