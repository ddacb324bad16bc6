import { existsSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import type { Turn } from "./driver.js";

export const PERMISSIONS = ["folder", "all", "read"] as const;
export type Permissions = (typeof PERMISSIONS)[number];

/** How an agent that asks tx for permission is answered. */
export interface Policy {
  permissions: Permissions;
  folder: string;
}

/** What an agent wants to do. `report` is a call of one of tx's own tools. */
export interface Request {
  action: "read" | "write" | "execute" | "report" | "other";
  paths: readonly string[];
}

const MAX_LINKS = 40;

export function policyOf({ server, folder, cwd }: Turn, permissions: Permissions = "folder"): Policy {
  return { permissions: server ? permissions : "read", folder: folder ?? cwd };
}

/** Why a request is refused, if it is. */
export function refusalOf({ action, paths }: Request, { permissions, folder }: Policy): string | undefined {
  if (permissions === "all" || action === "report") return undefined;
  if (permissions === "read" && action !== "read") return "this agent may only read";
  // The paths that a command names say nothing of those that it touches.
  if (action === "execute") return undefined;

  const inside = destinationOf(folder);
  const stray = paths.find((path) => !isInside(destinationOf(path), inside));
  return stray && `${stray} is outside the task's folder`;
}

/** Where a path leads once its links are followed, though nothing need be there yet. */
function destinationOf(path: string, links = 0): string {
  if (existsSync(path)) return realpathSync.native(path);
  if (dirname(path) === path) return path;

  const parent = destinationOf(dirname(path), links);
  const place = join(parent, basename(path));
  const target = links < MAX_LINKS && targetOf(place);
  return target ? destinationOf(isAbsolute(target) ? target : `${parent}/${target}`, links + 1) : place;
}

function targetOf(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}
