import type { Project } from "../../core/project/locate.js";
import type { Environment } from "../../workers/environment.js";
import type { Folder } from "../../workers/folders/folder.js";
import { redirect } from "../../workers/folders/redirect.js";
import type { Slot } from "../../workers/slots.js";

/** Where an agent, a check or a set-up runs. */
export interface Place {
  cwd: string;
  /** Absent when it is the project's own folder. */
  folder?: Folder;
  slot?: Slot;
}

/** Fits an environment to a place. `warn` is told of variables that still lead into the user's checkout. */
export function environmentIn(
  { root }: Project,
  { cwd, folder, slot }: Place,
  given: Environment,
  warn: (message: string, subject: string) => void,
): Environment {
  const { env, left } = folder ? redirect(given, folder.source.top, folder.path) : { env: given, left: [] };
  for (const name of left)
    warn(
      `${name} leads into your checkout, so what agents and checks find through it is not the task's own`,
      name,
    );
  return { ...env, ...folder?.environment, ...slot?.env, TX_PROJECT_DIR: root, PWD: cwd };
}
