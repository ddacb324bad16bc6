import { join } from "node:path";
import { refuseRuns } from "../caller.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { appended, spliceFile } from "../project/user-file.js";
import type { Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { changeDecision, type Decision, getDecision } from "./decisions.js";
import { addDoc, type DocWithText, getDoc, listDocs } from "./docs.js";

/** A rule that a doc states, on a line that starts with its id. */
export interface Invariant {
  id: string;
  text: string;
  doc: string;
  path: string;
  line: number;
}

export const INVARIANT_ID = "INV-[A-Z0-9]+(?:[-_.][A-Z0-9]+)*";

/** The id may follow a list, heading, quote or table mark, and be in brackets, backticks or bold. */
const STATEMENT = new RegExp(
  String.raw`^(?:[\s>#|*+-]|\d+[.)]|\[[ x]\])*[[\x60_]*(${INVARIANT_ID})[\]\x60*_:]*(?:[\s:|–—-]+(.*))?$`,
  "i",
);

export async function listInvariants(db: Db, root: string): Promise<Invariant[]> {
  return (await listDocs(db, root)).flatMap(invariantsIn);
}

export function invariantsIn({ name, path, content }: DocWithText): Invariant[] {
  const lines = (content ?? "").split("\n");
  const found = new Map<string, Invariant>();
  let fence: string | undefined;

  for (const [index, line] of lines.entries()) {
    const [, mark] = /^\s*(`{3,}|~{3,})/.exec(line) ?? [];
    if (mark && (!fence || mark.startsWith(fence))) fence = fence ? undefined : mark;
    const [, given, rest = ""] = (!fence && /INV-/i.test(line) && STATEMENT.exec(line.trimEnd())) || [];
    const id = given?.toUpperCase();
    if (!id || found.has(id)) continue;

    // A heading that is only an id has its text below.
    const text =
      rest.replace(/\s*\|$/, "") || (lines.slice(index + 1, index + 3).find((next) => next.trim()) ?? "");
    found.set(id, { id, text: text.trim(), doc: name, path, line: index + 1 });
  }
  return [...found.values()];
}

/** Appends an approved decision to a doc as an invariant. Doing so again changes nothing. */
export async function syncDecision(db: Db, root: string, id: string, docName: string): Promise<Decision> {
  refuseRuns(db.caller, "write a decision into a doc");
  const { status, docId, syncedToDoc, content, editedContent, taskId } = await getDecision(db, id);
  const doc = await getDoc(db, root, docName);
  if (status !== "approved")
    throw new ConflictError(
      `${id} is ${status}; only an approved decision can be synced`,
      `\`${txCommand("decision approve", [id])}\` approves a pending one`,
    );
  if (syncedToDoc && docId !== doc.name)
    throw new ConflictError(
      `${id} is already in the doc ${docId}`,
      "move its line by hand if it belongs elsewhere",
    );
  if (doc.content === null)
    throw new ConflictError(
      `the doc ${doc.name} is missing its file ${doc.path}`,
      "bring the file back, or add it at its new path",
    );

  const invariantId = `INV-${id.toUpperCase()}`;
  const path = join(root, doc.path);
  if (!invariantsIn(doc).some((invariant) => invariant.id === invariantId)) {
    const item = `- ${invariantId}: ${(editedContent ?? content).replace(/\s+/g, " ")}\n`;
    const isInSection = /^#+\s+invariants\b/i.test(doc.content.match(/^#+\s.*/gm)?.at(-1) ?? "");
    const followsList = /(^|\n)[-*+] .*\s*$/.test(doc.content.slice(-2000));
    spliceFile(path, (units) =>
      isInSection
        ? appended(units, item, followsList ? 1 : 2)
        : appended(units, `## Invariants\n\n${item}`, 2),
    );
    // This change is known. One that came before it still counts as drift.
    if (!doc.drift) await addDoc(db, root, path, doc.name);
  }

  if (!syncedToDoc) {
    await changeDecision(db, id, { doc_id: doc.name, invariant_id: invariantId });
    await appendEvent(db, "decision.synced", {
      taskId,
      content: id,
      metadata: { doc: doc.name, invariantId },
    });
  }
  return getDecision(db, id);
}
