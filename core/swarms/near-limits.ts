import { readSetting, writeSetting } from "../store/settings.js";
import type { Db } from "../store/store.js";
import { HOUR, iso } from "../time.js";

const KEY = "agents.near_limits";
/** How long a warning holds that names no reset. */
const UNSTATED_MS = HOUR;

/** A provider's warning that an agent will soon be turned away. */
export interface NearLimit {
  agent: string;
  message: string;
  resetsAt: string | null;
}

type Stored = Record<string, { message: string; resetsAt?: number; until: number }>;

/** Keeps each agent's last warning. With null, that is over. */
export async function noteNearLimit(
  db: Db,
  agent: string,
  near: { message: string; resetsAt?: number } | null,
): Promise<void> {
  const stored = (await readSetting<Stored>(db, KEY)) ?? {};
  const before = stored[agent];
  if (near)
    await writeSetting(db, KEY, {
      ...stored,
      [agent]: { ...near, until: near.resetsAt ?? db.now + UNSTATED_MS },
    });
  else if (before && before.until > db.now)
    await writeSetting(db, KEY, { ...stored, [agent]: { ...before, until: db.now } });
}

/** Those that hold now, or have at any time since the one given. */
export async function listNearLimits(db: Db, since = db.now): Promise<NearLimit[]> {
  return Object.entries((await readSetting<Stored>(db, KEY)) ?? {})
    .filter(([, { until }]) => until > since)
    .map(([agent, { message, resetsAt }]) => ({ agent, message, resetsAt: iso(resetsAt ?? null) }));
}
