import type { Db } from "../store/store.js";

// An outbox of things that have begun to wait for a person. It is written with the change itself, and
// emptied by whoever runs the config's `notify` command.

export type AttentionKind =
  "dialog" | "question" | "gate" | "review" | "failure" | "due" | "decision" | "learning";

export interface Notice {
  kind: AttentionKind;
  /** The gate's name, or the id of the task, run, decision or learning. */
  subject: string;
  at: number;
}

export async function raise(db: Db, kind: AttentionKind, subject: string): Promise<void> {
  await db.run(
    "INSERT INTO notices (kind, subject, at) VALUES (:kind, :subject, :now) ON CONFLICT DO NOTHING",
    { kind, subject, now: db.now },
  );
}

export async function hasNotices(db: Db): Promise<boolean> {
  return (await db.get("SELECT 1 FROM notices LIMIT 1")) !== undefined;
}

/** Each is taken by one caller. */
export async function takeNotices(db: Db): Promise<Notice[]> {
  const notices = await db.all<Notice>("DELETE FROM notices RETURNING kind, subject, at");
  return notices.sort((left, right) => left.at - right.at);
}
