import { readdirSync } from "node:fs";

// The build runs this file and bundles only the table that it gives, so that no command loads the others.

const modules = readdirSync(new URL("commands", import.meta.url))
  .map((file) => file.replace(/\.ts$/, ""))
  .sort();
const names = await Promise.all(
  modules.map(async (module) => [module, Object.keys((await import(`./commands/${module}.ts`)).commands)]),
);

/** The commands of each module in `commands/`. A module is built into a program of its own. */
export const MODULES: Readonly<Record<string, readonly string[]>> = Object.fromEntries(names);
