import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import type { Mount } from "./enclosure.js";

// macOS has no mounts to offer. A mount's source is allowed where it is, and a link leads there from its path.

const SERVICES = [
  "com.apple.system.opendirectoryd.libinfo",
  "com.apple.system.logger",
  "com.apple.system.notification_center",
  "com.apple.bsd.dirhelper",
  "com.apple.trustd.agent",
];

const BASE = `(version 1)
(deny default)
(allow process-exec process-fork sysctl-read ipc-posix-sem pseudo-tty file-read-metadata)
(allow signal process-info* (target same-sandbox))
(allow mach-lookup ${SERVICES.map((name) => `(global-name "${name}")`).join(" ")})
(allow file-read* (literal "/") (literal "/dev/random") (literal "/dev/urandom") (subpath "/private/var/db/timezone"))
(allow file-read* file-write* file-ioctl (regex #"^/dev/(null|zero|tty|ptmx|ttys[0-9]+|fd/[0-9]+)$"))
(allow network-bind network-inbound (local ip "localhost:*"))
(allow network-outbound (remote ip "localhost:*"))
(allow network-outbound (remote unix-socket (subpath (param "SOCKETS"))))`;

/** The arguments for `sandbox-exec`, up to the command. Paths are parameters, and so never read as policy. */
export function seatbeltArguments(mounts: readonly Mount[], sockets: string): string[] {
  const ruled = mounts.flatMap((mount) =>
    mount.kind === "scratch" ? [] : { kind: mount.kind, path: "source" in mount ? mount.source : mount.path },
  );
  // The last rule that matches decides, so each comes after those for the paths that it lies in.
  const ordered = ruled.toSorted((one, other) => one.path.length - other.path.length);
  const rules = ordered.map(({ kind }, at) => {
    const place = `(subpath (param "PATH_${at}"))`;
    if (kind === "hidden") return `(deny file-read-data file-write* ${place})`;
    return `(allow file-read* file-read-data ${place})\n(${kind === "write" ? "allow" : "deny"} file-write* ${place})`;
  });
  const parameters = ordered.map(({ path }, at) => `-DPATH_${at}=${path}`);
  return ["-p", [BASE, ...rules].join("\n"), `-DSOCKETS=${sockets}`, ...parameters, "--"];
}

/** Makes the links for mounts whose path is not their source. Those in the user's home go in the one given. */
export function linkMounts(mounts: readonly Mount[], usersHome: string, home: string): void {
  for (const mount of mounts) {
    if (!("source" in mount)) continue;
    const isInHome = mount.path.startsWith(`${usersHome}/`);
    const isKept = mount.path.includes(".sandbox/");
    if (isKept ? mount.path === mount.source : !isInHome) continue;

    const link = isKept ? mount.path : home + mount.path.slice(usersHome.length);
    const isUnderLink = mounts.some(
      (outer) => "source" in outer && !isKept && mount.path.startsWith(`${outer.path}/`),
    );
    if (isUnderLink) continue;
    mkdirSync(dirname(link), { recursive: true });
    rmSync(link, { recursive: true, force: true });
    symlinkSync(mount.source, link);
  }
}
