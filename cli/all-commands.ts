import type { Command } from "./command.js";
import { moduleOf } from "./registry.js";

/** Any command's declaration, for help and the reference. */
export async function findCommand(name: string): Promise<Command | undefined> {
  const module = moduleOf(name);
  return module && (await import(`./commands/${module}.ts`)).commands[name];
}
