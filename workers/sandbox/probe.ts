import { mkdirSync, mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import { findProgram } from "../find-program.js";
import { readIfThere, removeAll } from "../git/files.js";
import { confine, SANDBOX_PROGRAM } from "./confine.js";
import type { Grant } from "./enclosure.js";

export interface Obstacle {
  message: string;
  hint: string;
}

const IN_DOCKER =
  "Docker refuses the namespaces by default: let the container be the sandbox and pass --no-sandbox, or run it with `--security-opt seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined`";
const ON_UBUNTU =
  "on Ubuntu 24.04 and later, AppArmor restricts namespaces: `sudo apt install apparmor-profiles`, copy /usr/share/apparmor/extra-profiles/bwrap-userns-restrict to /etc/apparmor.d, and load it with `sudo apparmor_parser -r`";

/** Tries the real profile, and says why no sandbox can start here, if none can. */
export async function probeSandbox(grant: Grant): Promise<Obstacle | undefined> {
  if (!findProgram(SANDBOX_PROGRAM, "/"))
    return {
      message: `${SANDBOX_PROGRAM} was not found`,
      hint: "install bubblewrap, as with `sudo apt install bubblewrap`",
    };

  const scratch = mkdtempSync(join(realpathSync(tmpdir()), "tx-probe-"));
  const folder = join(scratch, "folder");
  mkdirSync(folder);
  const trial = { program: "/bin/sh", args: ["-c", "true"], cwd: folder, env: process.env };
  const { program, args, cwd, env, close } = confine(trial, { folder, grant }, 0);
  const options = { cwd, env, extendEnv: false, detached: true, stdin: "ignore", reject: false } as const;
  const { failed, stderr, shortMessage } = await execa(program, args, {
    ...options,
    timeout: 30_000,
    killSignal: "SIGKILL",
  });
  await close().then(() => removeAll(scratch));

  const message = stderr.trim().split("\n", 1)[0] || shortMessage?.split(":", 1)[0] || "it failed";
  return failed ? { message, hint: adviceOn(message) } : undefined;
}

function adviceOn(complaint: string): string {
  const isRestricted = readIfThere("/proc/sys/kernel/apparmor_restrict_unprivileged_userns").startsWith("1");
  if (/RTM_NEWADDR|uid map/.test(complaint)) return ON_UBUNTU;
  if (/namespace|mount proc/.test(complaint)) return isRestricted ? `${IN_DOCKER}; ${ON_UBUNTU}` : IN_DOCKER;
  return `check the paths under [sandbox]; ${ON_UBUNTU}; ${IN_DOCKER}`;
}
