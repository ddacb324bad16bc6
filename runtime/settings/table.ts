import { ValidationError } from "../../core/errors.js";
import { CONFIG_FILE } from "../../core/project/config-file.js";
import { isFields } from "../../core/text/json.js";
import { suggest } from "../../core/text/words.js";
import type { Kind } from "./kinds.js";
import { readValue } from "./resolve.js";

export const table: Kind<Record<string, unknown>> = {
  expected: "a table",
  read: (value) => (isFields(value) ? value : undefined),
};

type Read<Kinds> = { [Key in keyof Kinds]?: Kinds[Key] extends Kind<infer Value> ? Value : never };

/** Checks one table of a config file, key by key. */
export function readTable<Kinds extends Record<string, Kind<unknown>>>(
  value: unknown,
  path: string,
  kinds: Kinds,
  file = CONFIG_FILE,
): Read<Kinds> {
  const entries = Object.entries(readValue(table, value, `${path} in ${file}`, "config")).map(
    ([key, item]) => {
      const name = path ? `${path}.${key}` : key;
      const kind = Object.hasOwn(kinds, key) ? kinds[key] : undefined;
      if (!kind)
        throw new ValidationError(
          `unknown key ${name} in ${file}`,
          suggest(key, Object.keys(kinds)),
          "invalid_config",
        );
      return [key, readValue(kind, item, `${name} in ${file}`, "config")];
    },
  );
  return Object.fromEntries(entries);
}
