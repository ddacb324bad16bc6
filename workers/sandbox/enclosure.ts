import type { Environment } from "../environment.js";

/** What every sandbox of a swarm is given. It is plain data, kept beside each folder for whoever comes later. */
export interface Grant {
  /** The user's own additions. Paths are real and absolute. */
  read: string[];
  write: string[];
  hosts: string[];
  variables: string[];
  /** The user's programs outside the system's directories, and the files that their git config names. */
  tools: string[];
  /** The hosts that the project's lock files install from. */
  registries: string[];
  /** What stays out of sight even inside a path that is given. */
  hidden: string[];
}

/** A path inside, and what is there. */
export type Mount =
  | { kind: "read" | "write"; path: string; source: string }
  /** An empty directory: one that can be written and is thrown away, or one that only covers what is there. */
  | { kind: "scratch" | "hidden"; path: string };

/** A connection that the proxy would not make. */
export interface Refusal {
  /** `host:port`. */
  target: string;
  reason: string;
  /** The entry for `allow_hosts` that would let it through. */
  entry: string;
}

/** The sandbox around one folder, with what one command needs besides. */
export interface Enclosure {
  folder: string;
  grant: Grant;
  mounts?: readonly Mount[];
  hosts?: readonly string[];
  /** The names of further variables that pass. */
  passes?(name: string): boolean;
  /** Variables that are set inside. */
  env?: Environment;
  onRefusal?(refusal: Refusal): void;
  /** Performs an operation for a `tx` that runs inside. */
  perform?(operation: string, input: unknown, signal: AbortSignal): Promise<unknown>;
}

/** Beside a folder, and out of reach from it but for what is mounted. */
export function keptFor(folder: string, part: "objects" | "state" | "caches" | "sockets" | "" = ""): string {
  return `${folder}.sandbox${part && `/${part}`}`;
}

export function readable(path: string, source = path): Mount {
  return { kind: "read", path, source };
}

export function writable(path: string, source = path): Mount {
  return { kind: "write", path, source };
}
