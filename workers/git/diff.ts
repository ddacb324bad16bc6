import type { Git } from "./git.js";
import { looseObject } from "./loose.js";
import type { Span } from "./replay.js";

/** Lines are read of files up to the first size, and of fewer where all would come to more than the second. */
const [MAX_TEXT_BYTES, MAX_PATCH_BYTES] = [1024 * 1024, 32 * 1024 * 1024];
const PLAIN = ["--no-renames", "--no-ext-diff", "--no-textconv", "--no-color", "--ignore-submodules=none"];
const ENTRY = /:(\d+) (\d+) (\w+) (\w+) (\w+)\0([^\0]+)\0/gy;
/** git sizes more than these sooner than they can be read. */
const FEW_BLOBS = 10;

type Entry = Record<"path" | "mode" | "oldBlob" | "blob" | "status", string>;

/** What became of one file between two commits. */
export interface FileChange {
  path: string;
  change: "added" | "modified" | "deleted";
  kind: "file" | "link" | "submodule";
  /** Its content was in another changed file before. */
  isMoved: boolean;
  size: number;
  oldSize: number;
  /** Empty for a binary or a very large file. */
  addedLines: string[];
  removedLines: string[];
}

export function changedPaths(git: Git, { base, head }: Span): Promise<string[]> {
  return git.list(["diff-tree", "-r", "-z", "--name-only", ...PLAIN, base, head]);
}

export async function readDiff(git: Git, span: Span): Promise<FileChange[]> {
  if (span.base === span.head) return [];
  // One command is enough, unless the lines come to too much.
  const first = await diffTree(git.with({ maxOutput: MAX_PATCH_BYTES }), span, MAX_TEXT_BYTES);
  const isWhole = first.length <= MAX_PATCH_BYTES;
  const entries = entriesIn(isWhole ? first : await diffTree(git, span));

  const blobs = entries.flatMap(({ mode, oldBlob, blob }) => (mode === "160000" ? [] : [oldBlob, blob]));
  const sizes = await sizesOf(
    git,
    blobs.filter((blob) => /[^0]/.test(blob)),
  );
  const lines = linesIn(isWhole ? first : await diffTree(git, span, largestToRead(sizes)));
  const before = new Set(entries.map(({ oldBlob }) => oldBlob));

  return entries.map(({ path, mode, oldBlob, blob, status }) => ({
    path,
    change: status === "A" ? "added" : status === "D" ? "deleted" : "modified",
    kind: mode === "160000" ? "submodule" : mode === "120000" ? "link" : "file",
    isMoved: status !== "D" && blob !== oldBlob && before.has(blob),
    size: sizes.get(blob) ?? 0,
    oldSize: sizes.get(oldBlob) ?? 0,
    ...(lines.get(path) ?? { addedLines: [], removedLines: [] }),
  }));
}

/** The list of changed files, and with a size, the patch of those that are no larger. git takes the rest to be binary. */
function diffTree(git: Git, { base, head }: Span, largest?: number): Promise<string> {
  const [settings, patch] = largest
    ? [
        ["-c", `core.bigFileThreshold=${largest}`],
        ["-p", "-U0", "--no-prefix"],
      ]
    : [[], []];
  return git.run([...settings, "diff-tree", "-r", "-z", "--raw", ...patch, ...PLAIN, base, head]);
}

function entriesIn(diff: string): Entry[] {
  return [...diff.matchAll(ENTRY)].map(
    ([, oldMode = "", mode = "", oldBlob = "", blob = "", status = "", path = ""]) => ({
      path,
      mode: status === "D" ? oldMode : mode,
      oldBlob,
      blob,
      status,
    }),
  );
}

async function sizesOf(git: Git, blobs: readonly string[]): Promise<Map<string, number>> {
  const loose =
    blobs.length > FEW_BLOBS
      ? []
      : blobs.flatMap((blob): Array<[string, number]> => {
          const found = looseObject(git.options.commonDir, blob);
          return found ? [[blob, found.content.length]] : [];
        });
  if (loose.length === blobs.length) return new Map(loose);

  const listed = await git.run(
    ["cat-file", "--batch-check=%(objectname) %(objectsize)"],
    blobs.map((blob) => `${blob}\n`).join(""),
  );
  return new Map(
    listed.split("\n").map((line) => [line.split(" ")[0] ?? "", Number(line.split(" ")[1]) || 0]),
  );
}

function largestToRead(sizes: ReadonlyMap<string, number>): number {
  const total = [...sizes.values()].reduce((sum, size) => sum + (size <= MAX_TEXT_BYTES ? size : 0), 0);
  return total <= MAX_PATCH_BYTES ? MAX_TEXT_BYTES : Math.ceil(MAX_PATCH_BYTES / sizes.size);
}

type Lines = Pick<FileChange, "addedLines" | "removedLines">;

function linesIn(diff: string): Map<string, Lines> {
  // An empty entry ends the list, and the patch follows.
  const patch = diff.slice(diff.indexOf("\0\0") + 2);
  const files = new Map<string, Lines>();
  for (const section of patch.split(/^diff --git .*\n/m)) {
    const start = section.search(/^@@ /m);
    const names = [...section.slice(0, Math.max(0, start)).matchAll(/^(?:---|\+\+\+) (.*?)\t?$/gm)];
    const name = names.map(([, found = ""]) => found).find((found) => found !== "/dev/null");
    if (name === undefined) continue;

    const marked = (sign: string): string[] =>
      section
        .slice(start)
        .split("\n")
        .flatMap((line) => (line.startsWith(sign) ? line.slice(1) : []));
    // A file that becomes a link has two sections.
    const known = files.get(unquoted(name));
    files.set(unquoted(name), { addedLines: marked("+"), removedLines: known?.removedLines ?? marked("-") });
  }
  return files;
}

function unquoted(name: string): string {
  if (!name.startsWith('"')) return name;
  const letters: Record<string, string> = { a: "\x07", b: "\b", t: "\t", n: "\n", v: "\v", f: "\f", r: "\r" };
  return name
    .slice(1, -1)
    .replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (letters[code] ?? code),
    );
}
