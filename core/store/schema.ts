import { POSTGRES_EXTRAS, SQLITE_EXTRAS } from "./migrations/01-dialects.js";
import { TABLES } from "./migrations/01-tables.js";
import { CHANGES } from "./migrations/02-changes.js";
import { CANCELLED } from "./migrations/03-cancelled.js";
import { REPORT } from "./migrations/04-report.js";
import { PRUNED } from "./migrations/05-pruned.js";
import { REVIEWS } from "./migrations/06-reviews.js";
import { TIMES } from "./migrations/07-times.js";
import { ARTIFACTS } from "./migrations/08-artifacts.js";
import { CONSOLIDATION } from "./migrations/09-consolidation.js";
import { WAITING } from "./migrations/10-waiting.js";

// The conditions of partial indexes. A query must repeat one for its index to be used.
export { IS_OF_RUN, IS_PICKABLE } from "./migrations/01-tables.js";
export { IS_OPEN_CHANGE } from "./migrations/02-changes.js";
export { IS_READY } from "./migrations/03-cancelled.js";
export { HAS_DUE_TIME } from "./migrations/07-times.js";
export { IS_HINDERED } from "./migrations/10-waiting.js";

export interface Migration {
  /** In SQLite's types, which `postgres/migrate.ts` translates. */
  common: string;
  sqlite?: string;
  postgres?: string;
}

/** The schema, as numbered migrations. One that has been released is never edited: add another. */
export const MIGRATIONS: readonly Migration[] = [
  { common: TABLES, sqlite: SQLITE_EXTRAS, postgres: POSTGRES_EXTRAS },
  CHANGES,
  CANCELLED,
  REPORT,
  PRUNED,
  REVIEWS,
  TIMES,
  ARTIFACTS,
  CONSOLIDATION,
  WAITING,
];
