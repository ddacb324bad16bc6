import { readConfigFile } from "../../core/project/config-file.js";
import type { Project } from "../../core/project/locate.js";
import { isFields } from "../../core/text/json.js";
import { FORMATS } from "../../workers/drivers/formats.js";
import { DRIVERS } from "../../workers/drivers/list.js";
import { PERMISSIONS } from "../../workers/drivers/permissions.js";
import type { Prices, ProfileConfig } from "../../workers/drivers/profile.js";
import { choice, flag, type Kind, strings, text, timeout } from "./kinds.js";
import { type MemoryConfig, readMemoryConfig } from "./memory.js";
import { longFlag, optionEntries, type Settings } from "./options.js";
import { readSandboxConfig } from "./sandbox.js";
import { readTable, table } from "./table.js";

/** What `.tx/config.toml` holds. */
export interface Config {
  worker: Partial<Settings>;
  agents: Record<string, ProfileConfig>;
  memory: MemoryConfig;
}

const variables: Kind<Record<string, string>> = {
  expected: 'a table of strings, such as { MY_SETTING = "1" }',
  read(value) {
    if (!isFields(value) || Object.values(value).some((item) => typeof item === "object")) return undefined;
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, String(item)]));
  },
};

const prices: Kind<Prices> = {
  expected: "dollars for a million tokens, such as { input = 1.25, cached = 0.125, output = 10 }",
  read(value) {
    if (!isFields(value) || !("input" in value && "output" in value)) return undefined;
    const isPrice = ([key, price]: [string, unknown]): boolean =>
      ["input", "output", "cached"].includes(key) && typeof price === "number" && price >= 0;
    return Object.entries(value).every(isPrice) ? (value as unknown as Prices) : undefined;
  },
};

type ProfileKeys = Omit<ProfileConfig, "startTimeoutMs"> & { start_timeout?: number };

const PROFILE_KEYS: { [Key in keyof Required<ProfileKeys>]: Kind<ProfileKeys[Key]> } = {
  command: text,
  args: strings,
  format: choice(FORMATS.map(({ name }) => name)),
  prompt: choice(["stdin", "arg", "file"]),
  env: variables,
  driver: choice(DRIVERS.map(({ name }) => name)),
  model: text,
  prices,
  permissions: choice(PERMISSIONS),
  start_timeout: timeout,
};

/** Reads and checks the whole file. A project needs none. */
export function loadConfig(project: Project): Config {
  const top = readTable(readConfigFile(project), "", {
    worker: table,
    agents: table,
    pins: table,
    memory: table,
    sandbox: table,
    notify: text,
  });
  // These two are read where they are used, and only checked here.
  readTable(top.pins ?? {}, "pins", { block_agent_done_when_task_id_present: flag });

  const agents = Object.entries((top.agents ?? {}) as object).map(([name, profile]) => {
    const { start_timeout: startTimeoutMs, ...keys } = readTable(profile, `agents.${name}`, PROFILE_KEYS);
    return [name, { ...keys, startTimeoutMs }];
  });
  return {
    worker: {
      ...readWorker(top.worker ?? {}),
      ...(readSandboxConfig(project).isEnabled && { sandbox: true }),
    },
    agents: Object.fromEntries(agents),
    memory: readMemoryConfig(top.memory ?? {}),
  };
}

function readWorker(value: unknown): Partial<Settings> {
  const options = optionEntries()
    .filter(([, option]) => !option.isFlag)
    .map(([key, option]) => ({
      key,
      name: longFlag(option).slice(2).replaceAll("-", "_"),
      kind: option.kind,
    }));
  const read = readTable(value, "worker", Object.fromEntries(options.map(({ name, kind }) => [name, kind])));
  return Object.fromEntries(
    options.filter(({ name }) => name in read).map(({ key, name }) => [key, read[name]]),
  );
}
