import { basename } from "node:path";
import type { Format } from "../../transcripts/event.js";

/** Agents whose flags tx knows, and so can give an MCP server, a model, a budget and a conversation. */
export const DRIVERS = ["claude", "codex"] as const;
export type Driver = (typeof DRIVERS)[number];

/** Dollars for a million tokens. */
export interface Prices {
  input: number;
  output: number;
  cached?: number;
}

/** How to run one kind of agent. */
export interface Profile {
  name: string;
  command: string;
  args: readonly string[];
  format: Format;
  prompt: "stdin" | "arg" | "file";
  env: Record<string, string>;
  driver?: Driver;
  model?: string;
  prices?: Prices;
}

export type ProfileConfig = Partial<Omit<Profile, "name">>;

/** The built-in profiles and those of the config, which overrides only the keys that it gives. */
export function buildProfiles(configured: Record<string, ProfileConfig>): Map<string, Profile> {
  const names = new Set<string>([...DRIVERS, ...Object.keys(configured)]);

  return new Map(
    [...names].map((name) => {
      const given = configured[name] ?? {};
      const driver =
        given.driver ?? DRIVERS.find((known) => [name, basename(given.command ?? "")].includes(known));
      const defaults = {
        command: driver ?? name,
        args: [],
        format: driver ?? "text",
        prompt: "stdin",
        env: {},
      } as const;
      return [name, { ...defaults, ...given, name, driver }];
    }),
  );
}

/** A shell command as an agent. Further arguments are appended to it. */
export function shellProfile(command: string, hasArgs: boolean): Profile {
  const args = ["-c", hasArgs ? `${command} "$@"` : command, "sh"];
  return { name: "exec", command: "/bin/sh", args, format: "text", prompt: "stdin", env: {} };
}

/** Whether the agent must say that it is done. The others succeed by exiting 0. */
export function mustReport(profile: Profile): boolean {
  return profile.format === "claude" || profile.format === "codex";
}
