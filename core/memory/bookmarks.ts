import { readSetting, writeSetting } from "../store/settings.js";
import type { Db } from "../store/store.js";

/** How far one of the user's own conversations has been read. It is not synced, as the conversation is not. */
export interface Bookmark {
  offset: number;
  /** The process that is having the next part read. */
  reader?: { pid: number; start: string };
}

export async function readBookmark(db: Db, conversation: string): Promise<Bookmark> {
  return (await readSetting<Bookmark>(db, `bookmark:${conversation}`)) ?? { offset: 0 };
}

export function writeBookmark(db: Db, conversation: string, bookmark: Bookmark): Promise<void> {
  return writeSetting(db, `bookmark:${conversation}`, bookmark);
}
