import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import { type Enclosure, keptFor, type Mount, readable, writable } from "./enclosure.js";

export const SYSTEM_PATHS =
  process.platform === "darwin"
    ? [
        "/usr",
        "/bin",
        "/sbin",
        "/System",
        "/Library",
        "/private/etc",
        "/opt/homebrew",
        "/Applications/Xcode.app",
      ]
    : ["/usr", "/etc", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32", "/nix/store"];

/** Where package managers keep downloads in a home folder. Each folder has its own, which last as it does. */
const CACHES = [
  ".cache",
  ".npm",
  ".yarn/berry",
  ".bun/install/cache",
  ".local/share/pnpm/store",
  ".local/share/virtualenvs",
  ".cargo/registry",
  ".cargo/git",
  "go/pkg",
  ".gem",
  ".hex",
  ".m2/repository",
  ".gradle/caches",
  ".gradle/wrapper",
  ".pub-cache",
];

/** All that is visible in a sandbox, each after any that it lies in. */
export function mountsOf({ folder, grant, mounts = [] }: Enclosure, home: string): Mount[] {
  // A path in the checkout may since have become a link, by work that has landed.
  const isAsGiven = (path: string): boolean => existsSync(path) && realpathSync(path) === path;
  const hidden = [dirname(folder), ...grant.hidden].filter((path) => path !== home && existsSync(path));

  return arrange([
    ...[...SYSTEM_PATHS, ...grant.tools].filter(existsSync).map((path) => readable(path)),
    { kind: "scratch", path: "/tmp" },
    { kind: "scratch", path: home },
    ...hidden.map((path): Mount => ({ kind: "hidden", path })),
    ...grant.read.filter(isAsGiven).map((path) => readable(path)),
    ...grant.write.filter(isAsGiven).map((path) => writable(path)),
    readable(own(keptFor(folder, "objects"))),
    writable(folder),
    ...mounts,
  ]);
}

/** Each mount takes a while, so these are only for a sandbox that can download. */
export function cachesOf({ folder, grant }: Enclosure, home: string): Mount[] {
  return CACHES.map((cache) =>
    writable(join(home, cache), own(join(keptFor(folder, "caches"), cache))),
  ).filter(({ path }) => ![...grant.read, ...grant.write].some((given) => isInside(path, given)));
}

/** Of two at one path, the later prevails. One that adds nothing to what it lies in is dropped. */
export function arrange(mounts: readonly Mount[]): Mount[] {
  const distinct = [...new Map(mounts.map((mount) => [mount.path, mount])).values()];
  const kept: Mount[] = [];
  for (const mount of distinct.sort((one, other) => one.path.length - other.path.length)) {
    const outer = kept.findLast(({ path }) => isInside(mount.path, path));
    const isShown = isItself(outer) && isItself(mount) && (mount.kind === "read" || outer?.kind === "write");
    const isCovered = mount.kind === "hidden" && outer?.kind === "hidden";
    if (mount.path !== "/" && !isShown && !isCovered) kept.push(mount);
  }
  return kept;
}

function isItself(mount: Mount | undefined): boolean {
  return mount !== undefined && "source" in mount && mount.source === mount.path;
}

function own(directory: string): string {
  mkdirSync(directory, { recursive: true });
  return directory;
}
