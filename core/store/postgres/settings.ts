import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { ValidationError } from "../../errors.js";
import { LIBPQ_VARIABLES, splitUrl, type UrlSettings } from "../../project/database-url.js";
import { suggest } from "../../text/words.js";

/** Where psql looks when no host is named, as it is built for Linux and for macOS. */
const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];

/** To pass over one of these would be to reach another server, or to check it less, than was asked. */
const WEIGHTY = /^(ssl(?!$|compression$|sni$|_m)|hostaddr$|service$)/;

export type Settings = UrlSettings & Record<"host" | "port" | "user" | "dbname", string>;

/** What a URL says, with what it leaves out taken from libpq's variables and defaults. */
export function settingsOf(url: string): Settings {
  const given = splitUrl(url).settings;
  const known = Object.keys(LIBPQ_VARIABLES);
  const unknown = Object.keys(given).find((name) => WEIGHTY.test(name) && !known.includes(name));
  if (unknown)
    throw new ValidationError(
      `the database URL has ${unknown}, which tx does not take`,
      suggest(unknown, known),
    );

  const settings = { ...given };
  // `ssl` is an older way to give the mode, so it too outranks the variable.
  if (given.ssl) settings.sslmode ??= /^(0|false)$/.test(given.ssl) ? "disable" : "require";
  for (const [name, variable] of Object.entries(LIBPQ_VARIABLES))
    settings[name] ??= process.env[variable] || undefined;

  const { port = "5432", user = userInfo().username, dbname = user, host = defaultHost(port) } = settings;
  if (host.includes(","))
    throw new ValidationError("the database URL names several hosts", "name the primary server alone");
  if (!/^\d+$/.test(port) || Number(port) < 1 || Number(port) > 65_535)
    throw new ValidationError("the database's port is not from 1 to 65535", "correct the URL, or PGPORT");
  return { ...settings, host, port, user, dbname };
}

export function isSocket({ host }: Settings): boolean {
  return host.startsWith("/");
}

function defaultHost(port: string): string {
  return SOCKET_FOLDERS.find((folder) => existsSync(`${folder}/.s.PGSQL.${port}`)) ?? "localhost";
}
