import { existsSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { messageOf, ValidationError } from "../../errors.js";
import { isSocket, type Settings } from "./settings.js";

const FIELD = String.raw`((?:\\.|[^\\:])*)`;
/** `host:port:database:user:password`, where a backslash escapes. */
const PGPASS_LINE = new RegExp(`^(?!#)${Array(5).fill(FIELD).join(":")}`);

/** The password that tx's own variable leads to. */
export function passwordFromFile(): string | undefined {
  const path = process.env.TX_DB_PASSWORD_FILE;
  try {
    return path && readFileSync(path, "utf8").replace(/\r?\n$/, "");
  } catch (error) {
    throw new ValidationError(
      `TX_DB_PASSWORD_FILE cannot be read: ${messageOf(error)}`,
      "correct it or unset it",
    );
  }
}

/** That of the first line of `~/.pgpass` that fits. The driver can look there too, but then prints a warning. */
export function passwordFromPgpass(settings: Settings): string | undefined {
  const { host, port, dbname, user, passfile = join(homedir(), ".pgpass") } = settings;
  const stats = existsSync(passfile) ? statSync(passfile) : undefined;
  if (!stats?.isFile()) return undefined;
  if (stats.mode & 0o077)
    throw new Error(`the password file ${passfile} is open to others; give it mode 600`);

  const unescaped = (field: string): string => field.replace(/\\(.)/g, "$1");
  const wanted = [isSocket(settings) ? [host, "localhost"] : [host], [port], [dbname], [user]];
  for (const line of readFileSync(passfile, "utf8").split(/\r?\n/)) {
    const fields = PGPASS_LINE.exec(line)?.slice(1) ?? [];
    const password = fields.pop();
    const fits = fields.every((field, at) => field === "*" || wanted[at]?.includes(unescaped(field)));
    if (password && fits) return unescaped(password);
  }
  return undefined;
}
