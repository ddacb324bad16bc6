import { readFileSync, realpathSync, statSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { ConflictError, NotFoundError, ValidationError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { decodeText } from "../text/decode.js";
import { sha256 } from "../text/hash.js";
import { iso } from "../time.js";

/** A Markdown file that tx knows as a spec. The file is the truth; tx keeps its hash to notice changes. */
export interface Doc {
  name: string;
  /** From the project's root. */
  path: string;
  title: string;
  /** Of its text when it was last added. */
  hash: string;
  drift: "changed" | "missing" | null;
  taskIds: string[];
  updatedAt: string;
}

export interface DocWithText extends Doc {
  content: string | null;
}

interface DocRow {
  name: string;
  path: string;
  hash: string;
  updated_at: number;
}

/** Adds a file, or accepts the present text of one that has drifted. */
export async function addDoc(db: Db, root: string, file: string, givenName?: string): Promise<DocWithText> {
  const content = readDoc(file);
  if (content === null) throw new NotFoundError(`there is no file ${file}`, "write the doc first");
  const path = relative(realpathSync(root), realpathSync(file));
  if (path.startsWith("../") || !/\.(md|markdown|mdx)$/i.test(path)) {
    throw new ValidationError(
      `${file} is not a Markdown file inside the project`,
      `a doc is a .md file under ${root}`,
    );
  }

  const known = await db.get<DocRow>("SELECT * FROM docs WHERE path = :path", { path });
  const name = givenName ?? known?.name ?? basename(path).replace(/\.\w+$/, "");
  const namesake = await db.get<DocRow>("SELECT * FROM docs WHERE name = :name", { name });
  if (known && known.name !== name)
    throw new ConflictError(`${path} is already the doc ${known.name}`, "leave --name out");
  if (namesake && !known && readDoc(join(root, namesake.path)) !== null) {
    throw new ConflictError(
      `the doc ${name} is already ${namesake.path}`,
      "give this one another name with --name",
    );
  }

  await db.run(
    `INSERT INTO docs (name, path, hash, updated_at) VALUES (:name, :path, :hash, :now)
     ON CONFLICT (name) DO UPDATE SET path = :path, hash = :hash, updated_at = :now`,
    { name, path, hash: sha256(content), now: db.now },
  );
  await appendEvent(db, "doc.added", { content: name, metadata: { path } });
  return getDoc(db, root, name);
}

export async function removeDoc(db: Db, name: string): Promise<void> {
  await db.run("DELETE FROM docs WHERE name = :name", { name });
  await appendEvent(db, "doc.removed", { content: name });
}

export async function linkDoc(db: Db, name: string, taskId: string): Promise<void> {
  const added = await db.run(
    "INSERT INTO doc_links (doc_name, task_id) VALUES (:name, :taskId) ON CONFLICT DO NOTHING",
    { name, taskId },
  );
  if (added) await appendEvent(db, "doc.linked", { taskId, content: name });
}

/** The paths of the docs that are linked to any of these tasks. */
export async function docPathsOf(db: Db, taskIds: string[]): Promise<string[]> {
  return column(
    db,
    "SELECT DISTINCT path FROM docs JOIN doc_links ON doc_name = name WHERE task_id IN :taskIds ORDER BY path",
    { taskIds },
  );
}

export async function getDoc(db: Db, root: string, name: string): Promise<DocWithText> {
  const row = await db.get<DocRow>(
    "SELECT * FROM docs WHERE name = :name OR path = :name ORDER BY name = :name DESC",
    { name },
  );
  if (!row)
    throw new NotFoundError(
      `doc ${name} not found`,
      "`tx doc list` shows the docs, and `tx doc add PATH` adds one",
    );
  return toDoc(db, root, row);
}

export async function listDocs(db: Db, root: string): Promise<DocWithText[]> {
  const docs: DocWithText[] = [];
  for (const row of await db.all<DocRow>("SELECT * FROM docs ORDER BY name"))
    docs.push(await toDoc(db, root, row));
  return docs;
}

async function toDoc(db: Db, root: string, { name, path, hash, updated_at }: DocRow): Promise<DocWithText> {
  const content = readDoc(join(root, path));
  return {
    name,
    path,
    title: /^# +(.+)/m.exec(content ?? "")?.[1]?.trim() ?? name,
    hash,
    drift: content === null ? "missing" : sha256(content) === hash ? null : "changed",
    taskIds: await column(
      db,
      "SELECT task_id FROM doc_links JOIN tasks ON id = task_id WHERE doc_name = :name",
      { name },
    ),
    updatedAt: iso(updated_at),
    content,
  };
}

/** Decoded, so that a change of line endings or encoding is no drift. */
function readDoc(path: string): string | null {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ? decodeText(readFileSync(path)) : null;
}
