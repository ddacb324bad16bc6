import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { refuseRuns } from "../caller.js";
import { NotFoundError, ValidationError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { isUrl } from "../project/database-url.js";
import { column, insertRow, updateRow } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { decodeText } from "../text/decode.js";
import { sha256 } from "../text/hash.js";
import { iso } from "../time.js";
import { Checkout } from "./checkout.js";
import type { Ties } from "./learning.js";
import { type Note, readNote } from "./sections.js";

// A note's sections are learnings that stay in this database: the note itself is what is shared.

const MARKDOWN = /\.(md|mdx|markdown)$/i;
export const MAX_NOTE_BYTES = 4 * 1024 * 1024;

export interface IndexedNote {
  /** From the project's root, if it is inside; or a URL. */
  path: string;
  sections: number;
  indexedAt: string;
}

/** What indexing did. Each list holds paths and URLs. */
export interface NotesReport {
  added: string[];
  changed: string[];
  unchanged: string[];
  removed: string[];
}

/**
 * Brings the index in line with some files, folders and URLs. Paths are kept from `root`, or whole when there is none.
 * `documents` has those of them that take too long to read inside a transaction.
 */
export async function indexNotes(
  db: Db,
  root: string | undefined,
  paths: readonly string[],
  documents: ReadonlyMap<string, Note>,
): Promise<NotesReport> {
  const checkout = new Checkout(root ?? "/");
  const report: NotesReport = { added: [], changed: [], unchanged: [], removed: [] };
  const files = new Set<string>();

  for (const path of paths) {
    if (documents.has(path)) {
      files.add(path);
      continue;
    }
    const known = await notesUnder(db, root, path);
    if (known.length === 0 && !existsSync(path))
      throw new NotFoundError(`there is no file ${path}`, "check the path");
    const gone = known.filter((name) => !existsSync(resolve(root ?? "/", name)));
    report.removed.push(...(await dropNotes(db, gone)));
    for (const file of existsSync(path) ? markdownIn(path) : []) files.add(file);
  }
  if (files.size + report.removed.length === 0)
    throw new NotFoundError(
      `there are no Markdown files in ${paths.join(", ")}`,
      "a folder gives only its .md files; name each HTML, PDF or DOCX file",
    );

  for (const file of files) {
    const path = nameOf(root, file);
    const ties = isUrl(path) ? {} : { [path]: checkout.hashOf(path) ?? "" };
    const document = documents.get(file);
    // A page whose menus alone have changed is unchanged.
    const hash = document ? sha256(JSON.stringify([ties, document])).slice(0, 16) : (ties[path] ?? "");
    const [before] = await column(db, "SELECT hash FROM notes WHERE path = :path", { path });
    if (hash !== before) await indexNote(db, { path, hash, ties }, document ?? readMarkdown(file));
    report[before === undefined ? "added" : hash === before ? "unchanged" : "changed"].push(path);
  }
  return report;
}

export async function forgetNotes(db: Db, root: string | undefined, path: string): Promise<string[]> {
  refuseRuns(db.caller, "drop notes");
  const known = await notesUnder(db, root, path);
  if (known.length === 0)
    throw new NotFoundError(`no note under ${path} is indexed`, "`tx memory list` shows them");
  return dropNotes(db, known);
}

export async function listNotes(db: Db): Promise<IndexedNote[]> {
  const rows = await db.all<{ path: string; sections: number; indexed_at: number }>(
    "SELECT path, indexed_at, (SELECT count(*) FROM learnings WHERE note_path = path) AS sections FROM notes ORDER BY path",
  );
  return rows.map(({ path, sections, indexed_at }) => ({ path, sections, indexedAt: iso(indexed_at) }));
}

/** A section that has not changed keeps its row, and so its vector. */
async function indexNote(
  db: Db,
  { path, hash, ties }: { path: string; hash: string; ties: Ties },
  { category, sections }: Note,
): Promise<void> {
  const outdated = new Set(await column(db, "SELECT id FROM learnings WHERE note_path = :path", { path }));

  for (const { content, page } of sections) {
    const id = `lr-${sha256(`${path}\n${content}`).slice(0, 12)}`;
    const fields = {
      category: category ?? null,
      files: JSON.stringify(ties),
      source_ref: page ? `${path}#page=${page}` : path,
      updated_at: db.now,
    };
    if (outdated.delete(id)) await updateRow(db, "learnings", id, fields);
    else await insertRow(db, "learnings", { id, content, note_path: path, created_at: db.now, ...fields });
  }
  await db.run("DELETE FROM learnings WHERE id IN :ids", { ids: [...outdated] });
  await db.run(
    `INSERT INTO notes (path, hash, indexed_at) VALUES (:path, :hash, :now)
     ON CONFLICT (path) DO UPDATE SET hash = :hash, indexed_at = :now`,
    { path, hash, now: db.now },
  );
  await appendEvent(db, "note.indexed", { content: path });
}

function readMarkdown(file: string): Note {
  if (statSync(file).size > MAX_NOTE_BYTES)
    throw new ValidationError(
      `${file} is larger than the limit of 4 MB for a note`,
      "nothing was indexed; split it",
    );
  return readNote(decodeText(readFileSync(file), file));
}

async function dropNotes(db: Db, paths: string[]): Promise<string[]> {
  await db.run("DELETE FROM learnings WHERE note_path IN :paths", { paths });
  await db.run("DELETE FROM notes WHERE path IN :paths", { paths });
  for (const path of paths) await appendEvent(db, "note.dropped", { content: path });
  return paths;
}

async function notesUnder(db: Db, root: string | undefined, path: string): Promise<string[]> {
  const known = await column(db, "SELECT path FROM notes ORDER BY path");
  if (isUrl(path)) return known.filter((name) => name === path);
  const folder = join(resolve(root ?? "/", nameOf(root, path)), "/");
  return known.filter((name) => !isUrl(name) && `${resolve(root ?? "/", name)}/`.startsWith(folder));
}

function nameOf(root: string | undefined, path: string): string {
  if (isUrl(path)) return path;
  return (root && new Checkout(root).within(path)) ?? path;
}

/** Hidden folders, node_modules and linked folders are passed over, unless one is named. */
function markdownIn(path: string): string[] {
  if (statSync(path).isFile()) {
    if (MARKDOWN.test(path)) return [path];
    throw new ValidationError(
      `${path} is not a Markdown, HTML, PDF or DOCX file`,
      "notes end in .md, .html, .pdf or .docx",
    );
  }
  return readdirSync(path, { withFileTypes: true }).flatMap((entry) => {
    const inner = join(path, entry.name);
    if (/^(\.|node_modules$)/.test(entry.name)) return [];
    if (entry.isDirectory()) return markdownIn(inner);
    return MARKDOWN.test(entry.name) && statSync(inner, { throwIfNoEntry: false })?.isFile() ? [inner] : [];
  });
}
