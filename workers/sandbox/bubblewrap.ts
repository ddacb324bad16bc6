import { lstatSync, readlinkSync, statSync } from "node:fs";
import type { Mount } from "./enclosure.js";
import { SYSTEM_PATHS } from "./policy.js";

/**
 * The arguments for `bwrap`, up to the command. Whatever starts it has given it a session of its own, so there
 * is no terminal of the user's to type into. It does not die with its parent, since the lifeline gives grace.
 */
export function bubblewrapArguments(mounts: readonly Mount[], cwd: string): string[] {
  const covers = mounts.filter(({ kind, path }) => kind === "hidden" && statSync(path).isDirectory());
  return [
    ...["--unshare-all", "--cap-drop", "ALL", "--proc", "/proc", "--dev", "/dev"],
    ...mounts.flatMap((mount) => {
      const { path } = mount;
      if (!("source" in mount))
        return mount.kind === "scratch" || covers.includes(mount)
          ? ["--tmpfs", path]
          : ["--ro-bind", "/dev/null", path];
      if (SYSTEM_PATHS.includes(path) && lstatSync(path).isSymbolicLink())
        return ["--symlink", readlinkSync(path), path];
      return [mount.kind === "write" ? "--bind" : "--ro-bind", mount.source, path];
    }),
    // Last, since what is mounted inside these needs a place made there.
    ...[...covers.map(({ path }) => path), "/"].flatMap((path) => ["--remount-ro", path]),
    ...["--chdir", cwd, "--"],
  ];
}
