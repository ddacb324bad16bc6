import { spawnSync } from "node:child_process";
import { TxError } from "../../core/errors.js";
import { nearest } from "../../core/text/words.js";
import { DRIVERS } from "../../workers/drivers/list.js";
import {
  BUILT_IN,
  buildProfiles,
  type Profile,
  type ProfileConfig,
  shellProfile,
} from "../../workers/drivers/profile.js";
import { findProgram } from "../../workers/find-program.js";
import type { Settings } from "../settings/options.js";

/** The agents that a swarm can launch. */
export class Profiles {
  /** The one for tasks that name none. Known to be installed. */
  readonly usual: Profile;
  /** Those that take its tasks while it is paused, in order. Installed too. */
  readonly fallbacks: readonly Profile[];
  readonly #root: string;
  readonly #profiles: Map<string, Profile>;
  /** For each that has been found, the way to look for it again. */
  readonly #found = new Map<string, () => string | undefined>();

  constructor(configured: Record<string, ProfileConfig>, settings: Settings, root: string, hasArgs: boolean) {
    this.#profiles = buildProfiles(configured);
    this.#root = root;

    if (settings.exec) {
      const program = requireShellCommand(settings.exec, root);
      if (program) this.#found.set("exec", () => findProgram(program, root));
      this.#profiles.set("exec", shellProfile(settings.exec, hasArgs));
    }
    this.usual = this.get(settings.exec ? "exec" : (settings.agent ?? this.#firstInstalled()));
    const others = new Set(settings.fallback?.filter((name) => name !== this.usual.name));
    this.fallbacks = [...others].map((name) => this.get(name));
  }

  /** A profile whose command is the path of a program that exists. */
  get(name: string): Profile {
    const profile = this.#profiles.get(name);
    if (!profile) {
      const known = [...this.#profiles.keys()];
      const match = nearest(name, known);
      const hint = `choose from ${known.join(", ")}, or describe it under [agents.${name}] in .tx/config.toml`;
      throw new TxError(
        "agent_unavailable",
        `unknown agent "${name}"`,
        match ? `did you mean \`${match}\`?` : hint,
      );
    }

    const command = this.#locate(profile);
    if (command && !this.#found.has(name)) this.#found.set(name, () => this.#locate(profile));
    if (command) return { ...profile, command };

    const program = profile.driver?.program;
    throw new TxError(
      "agent_unavailable",
      `the agent ${name} is not installed: \`${profile.command}\` was not found${profile.command.includes("/") ? "" : " on the PATH"}`,
      program?.command === profile.command
        ? `install it with \`npm install -g ${program.package}\``
        : `install it, or correct its command under [agents.${name}] in .tx/config.toml`,
    );
  }

  /** Whether an agent's program was there before, and is not now. */
  hasVanished(name: string): boolean {
    return this.#found.has(name) && !this.#found.get(name)?.();
  }

  #locate(profile: Profile): string | undefined {
    return findProgram(profile.command, this.#root, profile.env.PATH);
  }

  #firstInstalled(): string {
    const found = BUILT_IN.find((name) => this.#locate(this.#profiles.get(name) as Profile));
    if (found) return found;
    throw new TxError(
      "agent_unavailable",
      `no agent is installed: none of ${BUILT_IN.join(", ")} was found on the PATH`,
      `install one, as with \`npm install -g ${DRIVERS[0]?.program?.package}\`, or run any command with --exec`,
    );
  }
}

/** An agent that tx cannot follow in a terminal runs without one. */
export function modeOf({ driver }: Profile, { mode }: Settings): Settings["mode"] {
  return driver && !driver.relay ? "headless" : mode;
}

/** Refuses a command that the shell cannot parse or find, which would fail every task. Returns its program, if plain. */
function requireShellCommand(command: string, cwd: string): string | undefined {
  const parsed = spawnSync("/bin/sh", ["-n", "-c", command], { encoding: "utf8" });
  if (parsed.status !== 0) {
    const message = `the command for --exec is not valid shell: ${parsed.stderr.trim()}`;
    throw new TxError("agent_unavailable", message, "it is run by /bin/sh; check its quotes");
  }

  const [, word] = /^\s*([\w./-]+)(?:$|\s+(?![\s(]))/.exec(command) ?? [];
  if (!word || word === "tx") return undefined;
  if (findProgram(word, cwd)) return word;
  if (!word.includes("/") && spawnSync("/bin/sh", ["-c", 'command -v "$1"', "sh", word]).status === 0)
    return undefined;
  throw new TxError(
    "agent_unavailable",
    `the command for --exec is not installed: \`${word}\` was not found, or is not executable`,
    `it is run by /bin/sh in ${cwd}`,
  );
}
