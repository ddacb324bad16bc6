import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";

/** The executable that a command names, as a shell would find it. */
export function findProgram(
  command: string,
  cwd: string,
  searchPath = process.env.PATH ?? "",
): string | undefined {
  const folders = command.includes("/") ? ["."] : searchPath.split(delimiter);
  return folders.map((folder) => resolve(cwd, folder, command)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
