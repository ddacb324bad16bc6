import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { LIBPQ_VARIABLES } from "../core/project/database-url.js";
import type { Project } from "../core/project/locate.js";
import type { Environment } from "./environment.js";

/** All that may say how to reach the database. */
export const DATABASE_VARIABLES = [
  "TX_DB",
  "TX_DB_PASSWORD_FILE",
  "TX_HOST",
  ...Object.values(LIBPQ_VARIABLES),
];

const passwordFiles = new Map<string, string>();

/**
 * What a child needs in order to use the project's database. A password goes in a file that only this user
 * can read, because whatever an agent prints of its environment is kept in its transcript.
 */
export function databaseEnvironment({ database, password }: Project): Environment {
  return password ? { TX_DB: database, TX_DB_PASSWORD_FILE: fileHolding(password()) } : { TX_DB: database };
}

function fileHolding(password: string): string {
  const known = passwordFiles.get(password);
  if (known && existsSync(known)) return known;

  const path = join(mkdtempSync(join(tmpdir(), "tx-secret-")), "password");
  writeFileSync(path, password, { mode: 0o600 });
  process.once("exit", () => rmSync(dirname(path), { recursive: true, force: true }));
  passwordFiles.set(password, path);
  return path;
}
