import type { Git } from "./git.js";
import type { Span } from "./replay.js";

/** Lines are read of files up to the first size, and of fewer where all would come to more than the second. */
const [MAX_TEXT_BYTES, MAX_PATCH_BYTES] = [1024 * 1024, 32 * 1024 * 1024];
const PLAIN = ["--no-renames", "--no-ext-diff", "--no-textconv", "--no-color", "--ignore-submodules=none"];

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

export async function readDiff(git: Git, { base, head }: Span): Promise<FileChange[]> {
  const words = base === head ? [] : await git.list(["diff-tree", "-r", "-z", "--raw", ...PLAIN, base, head]);
  const entries = words.flatMap((word, at) => {
    const [oldMode = "", mode = "", oldBlob = "", blob = "", status] = word.slice(1).split(" ");
    return at % 2 === 0
      ? { path: words[at + 1] ?? "", mode: status === "D" ? oldMode : mode, oldBlob, blob, status }
      : [];
  });
  if (entries.length === 0) return [];

  const blobs = entries.flatMap(({ mode, oldBlob, blob }) => (mode === "160000" ? [] : [oldBlob, blob]));
  const real = blobs.filter((blob) => /[^0]/.test(blob));
  const sizing = sizesOf(git, real);
  // A few files cannot come to too much, so their lines need not wait for their sizes.
  const largest =
    real.length * MAX_TEXT_BYTES <= MAX_PATCH_BYTES ? MAX_TEXT_BYTES : largestToRead(await sizing);
  const [sizes, lines] = await Promise.all([sizing, readLines(git, { base, head }, largest)]);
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

async function sizesOf(git: Git, blobs: readonly string[]): Promise<Map<string, number>> {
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

async function readLines(git: Git, { base, head }: Span, largest: number): Promise<Map<string, Lines>> {
  // git takes a larger file to be binary.
  const patch = await git.run([
    "-c",
    `core.bigFileThreshold=${largest}`,
    "diff-tree",
    "-r",
    "-p",
    "-U0",
    "--no-prefix",
    ...PLAIN,
    base,
    head,
  ]);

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
