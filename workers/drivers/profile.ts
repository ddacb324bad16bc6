import { basename } from "node:path";
import { type Format, TEXT } from "../../transcripts/event.js";
import type { Driver } from "./driver.js";
import { hasFlag } from "./flags.js";
import { formatNamed } from "./formats.js";
import { DRIVERS } from "./list.js";
import type { Permissions } from "./permissions.js";

/** The agents that need no profile in the config. */
export const BUILT_IN: readonly string[] = DRIVERS.flatMap(({ name, program }) => (program ? name : []));

export const AGENT_FILES: readonly string[] = [...new Set(DRIVERS.flatMap(({ files = [] }) => files))];
export const PIN_FILES: readonly string[] = [...new Set(DRIVERS.flatMap(({ pinFile = [] }) => pinFile))];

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
  /** For an agent that asks tx what it may do. */
  permissions?: Permissions;
  /** How long a program that speaks ACP has to open its session. */
  startTimeoutMs?: number;
}

export type ProfileConfig = Partial<
  Omit<Profile, "name" | "format" | "driver"> & { format: string; driver: string }
>;

export function driverNamed(name: string | undefined): Driver | undefined {
  return DRIVERS.find((driver) => driver.name === name);
}

/** The built-in profiles and those of the config, which overrides only the keys that it gives. */
export function buildProfiles(configured: Record<string, ProfileConfig>): Map<string, Profile> {
  const names = new Set([...BUILT_IN, ...Object.keys(configured)]);

  return new Map(
    [...names].map((name) => {
      const given = configured[name] ?? {};
      const driver = driverNamed(given.driver) ?? impliedDriver(name, given);
      const format = formatNamed(given.format) ?? driver?.format ?? TEXT;
      const command = driver?.program?.command ?? name;
      return [name, { command, args: [], prompt: "stdin", env: {}, ...given, name, driver, format }];
    }),
  );
}

function impliedDriver(
  name: string,
  { command = "", args = [], format, prompt }: ProfileConfig,
): Driver | undefined {
  const driver = driverNamed(BUILT_IN.find((agent) => [name, basename(command)].includes(agent)));
  if (!driver?.otherModes) return driver;
  const hasOwnWay = (format ?? driver.format.name) !== driver.format.name || (prompt ?? "stdin") !== "stdin";
  return hasOwnWay || hasFlag(args, ...driver.otherModes) ? undefined : driver;
}

/** A shell command as an agent. Further arguments are appended to it. */
export function shellProfile(command: string, hasArgs: boolean): Profile {
  const args = ["-c", hasArgs ? `${command} "$@"` : command, "sh"];
  return { name: "exec", command: "/bin/sh", args, format: TEXT, prompt: "stdin", env: {} };
}

/** Whether the agent must say that it is done. The others succeed by exiting 0. */
export function mustReport(profile: Profile): boolean {
  return profile.format.hasTurns === true;
}
