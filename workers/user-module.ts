import { statSync } from "node:fs";
import { messageOf, NotFoundError, ValidationError } from "../core/errors.js";

export function requireModuleFile(path: string, role: string): void {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile())
    throw new NotFoundError(
      `there is no file ${path} for the ${role}`,
      "name a JavaScript or TypeScript module",
    );
}

/** The default export of a user's JavaScript or TypeScript file. */
export async function importDefault(path: string, role: string, cache?: string): Promise<unknown> {
  requireModuleFile(path, role);
  const { createJiti } = await import("jiti");
  // Never its usual cache, whose place is shared with the machine's other users.
  return createJiti(path, { fsCache: cache ?? false })
    .import(path, { default: true })
    .catch((error: unknown) => {
      throw new ValidationError(
        `the ${role} ${path} cannot be loaded: ${messageOf(error)}`,
        "mend that module",
      );
    });
}

/** A package, as a user's module would find it. */
export async function importBeside(path: string, name: string): Promise<unknown> {
  const { createJiti } = await import("jiti");
  return createJiti(path, { fsCache: false }).import(name);
}
