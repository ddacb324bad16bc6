import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { decodeText } from "../text/decode.js";
import { INVARIANT_ID } from "./invariants.js";

const SKIPPED_FOLDER = /^(\..*|node_modules|dist|build|target|vendor|venv|coverage|__pycache__)$/;
const TEST_PATH =
  /(^|\/)(tests?|specs?|__tests__|e2e)\/|(^|[/._-])(tests?|spec)[._-][^/]*$|[a-z](Tests?|Spec)\.\w+$/;
const PROSE = /\.(md|markdown|mdx|txt|rst)$/i;
const MAX_FILE_BYTES = 4 * 1024 * 1024;

/** For each invariant that a test mentions as `[INV-…]`, the files that do. */
export function findMentions(root: string): Map<string, string[]> {
  const mentions = new Map<string, string[]>();
  const pattern = new RegExp(String.raw`\[(${INVARIANT_ID})\]`, "gi");

  for (const path of testFiles(root)) {
    const text = decodeText(readFileSync(join(root, path)));
    const ids = new Set([...text.matchAll(pattern)].map(([, id = ""]) => id.toUpperCase()));
    for (const id of ids) mentions.set(id, [...(mentions.get(id) ?? []), path]);
  }
  return mentions;
}

function* testFiles(root: string, folder = ""): Generator<string> {
  for (const entry of readdirSync(join(root, folder), { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory() && !SKIPPED_FOLDER.test(entry.name)) yield* testFiles(root, path);
    if (
      entry.isFile() &&
      TEST_PATH.test(path) &&
      !PROSE.test(path) &&
      statSync(join(root, path)).size <= MAX_FILE_BYTES
    )
      yield path;
  }
}
