import { ValidationError } from "../../core/errors.js";
import { clip, suggest } from "../../core/text/words.js";
import type { Kind, Source } from "./kinds.js";
import { optionEntries, type Settings } from "./options.js";

/** Reads one value, or says what it should have been. */
export function readValue<Value>(kind: Kind<Value>, value: unknown, name: string, source: Source): Value {
  const read = kind.read(value, source);
  if (read !== undefined) return read;

  const hints: Record<Source, string> = {
    flag: "`tx worker start --help` lists the options",
    config: "correct that line, or remove it to use the default",
    environment: "correct that variable, or unset it",
    code: "see the type WorkerOptions",
  };
  throw new ValidationError(
    `${name} must be ${kind.expected}, not ${clip(JSON.stringify(value) ?? String(value), 60)}`,
    hints[source],
    source === "config" ? "invalid_config" : "invalid_input",
  );
}

/** Checks the settings that a program gives. Any other key is taken for a misspelling. */
export function settingsFromCode(
  given: Record<string, unknown>,
  otherKeys: readonly string[],
): Partial<Settings> {
  const options = new Map<string, Kind<unknown>>(optionEntries().map(([key, option]) => [key, option.kind]));
  const settings: Record<string, unknown> = {};

  for (const [key, value] of Object.entries(given)) {
    if (value === undefined || otherKeys.includes(key)) continue;
    const kind = options.get(key);
    if (!kind)
      throw new ValidationError(`unknown option "${key}"`, suggest(key, [...options.keys(), ...otherKeys]));
    settings[key] = readValue(kind, value, key, "code");
  }
  return settings;
}

/** The defaults, overlaid by each layer in turn. */
export function resolveSettings(...layers: Array<Partial<Settings>>): Settings {
  const defaults = optionEntries().map(([key, option]) => [key, option.default]);
  let settings = Object.fromEntries(defaults) as Settings;

  for (const layer of layers) {
    const chosen = Object.entries({
      "an agent": layer.agent,
      "a command to exec": layer.exec,
      "a module": layer.module,
    }).filter(([, given]) => given);
    if (chosen.length > 1) {
      throw new ValidationError(
        `both ${chosen[0]?.[0]} and ${chosen[1]?.[0]} are given`,
        "choose --agent, --exec or --module",
      );
    }
    // Any one replaces the choice of a lower layer.
    if (chosen.length > 0) settings = { ...settings, agent: undefined, exec: undefined, module: undefined };
    settings = { ...settings, ...layer };
  }
  return settings;
}
