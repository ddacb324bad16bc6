import { lstatSync } from "node:fs";
import { basename, join } from "node:path";
import type { Folder } from "../folders/folder.js";
import { namesIn, readIfThere } from "../git/files.js";

const SOURCE =
  /\.([cm]?[jt]sx?|vue|svelte|py|rb|go|rs|java|kt|scala|swift|c|cc|cpp|h|hpp|cs|php|exs?|dart|lua|sh|sql)$/;
/** Where tools write, and where notes to oneself are kept. */
const OUTPUT_FOLDER =
  /(^|\/)(\.[^/]+|_[^/]*|node_modules|vendor|deps|third_party|[^/]*venv|env|site-packages|dist[^/]*|[^/]*build[^/]*|out|output|target|bin|obj|[^/]*coverage[^/]*|[^/]*reports?|[^/]*cache[^/]*|gen|[^/]*generated[^/]*|te?mp|scratch|logs?|site|public|static|[^/]*\.egg-info|Pods)\//i;
const OUTPUT_FILE =
  /generated|[._](gen|g|min|bundle|d|pb|pb2|pb2_grpc|tab|yy)\.|^\.|^_?version\.|^config\.h$|timestamp|^(te?mp|scratch|debug)/i;
const MADE_BY_TOOL = /generated|do not edit|sourceMappingURL=/i;
/** An agent writes few files by hand, and a tool many. */
const MOST_BY_HAND = 20;

/** Those of the ignored files and folders that look like source which an agent wrote, and not like a tool's output. */
export async function ignoredSources(folder: Folder, ignored: readonly string[]): Promise<string[]> {
  const suspects = ignored.flatMap((path) => {
    const files = sourcesIn(folder.path, path, MOST_BY_HAND * 10);
    return files.length > MOST_BY_HAND ? [] : files;
  });
  if (suspects.length === 0) return [];

  // What is compiled has the name of its source.
  const tracked = (await folder.git.list(["ls-files", "-z"])).map((path) => basename(path));
  const compiled = new Set(
    tracked.filter((name) => /\.([cm]?tsx?|jsx|coffee|pyx|in)$/.test(name)).map(stemOf),
  );
  const isCompiled = (path: string): boolean =>
    !/\.[cm]?tsx?$/.test(path) && compiled.has(stemOf(basename(path)));
  return suspects.filter(
    (path) => !isCompiled(path) && !MADE_BY_TOOL.test(readIfThere(join(folder.path, path))),
  );
}

function sourcesIn(top: string, path: string, mostNames: number): string[] {
  const stats = OUTPUT_FOLDER.test(path) ? undefined : lstatSync(join(top, path), { throwIfNoEntry: false });
  if (stats?.isFile())
    return SOURCE.test(path) && !OUTPUT_FILE.test(basename(path)) && stats.size < 200_000 ? [path] : [];

  const names = stats?.isDirectory() ? namesIn(join(top, path)) : [];
  return names.length > mostNames ? [] : names.flatMap((name) => sourcesIn(top, join(path, name), mostNames));
}

function stemOf(name: string): string {
  return name.split(".")[0] ?? "";
}
