import { ValidationError } from "../errors.js";

const URL_FORM = "postgres://USER:PASSWORD@HOST:5432/DATABASE";

/** libpq's URLs are not the web's: any part may be empty, and neither `+` nor `#` means anything. */
const PARTS =
  /^(?<scheme>[^:]+:\/\/)(?:(?<user>[^:/?]*)(?::(?<password>[^/?]*))?@)?(?<address>[^/?]*)(?<path>\/[^?@]*)?(?:\?(?<query>.*))?$/s;
const ADDRESS = /^(?:\[(?<bracketed>[^\]]+)\]|(?<host>[^:[\]]*))(?::(?<port>\d*))?$/;

/** The settings of libpq's that tx takes, each with the variable that gives it when the URL does not. */
export const LIBPQ_VARIABLES = {
  host: "PGHOST",
  port: "PGPORT",
  dbname: "PGDATABASE",
  user: "PGUSER",
  password: "PGPASSWORD",
  passfile: "PGPASSFILE",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  connect_timeout: "PGCONNECT_TIMEOUT",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcrl: "PGSSLCRL",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslnegotiation: "PGSSLNEGOTIATION",
};

/** What a URL says, under libpq's names, such as `host`, `dbname` and `sslmode`. What is empty is left out. */
export type UrlSettings = Partial<Record<string, string>>;

export function isUrl(database: string): boolean {
  return /^[a-z][a-z0-9+]+:\/\//i.test(database);
}

/** Reads a PostgreSQL URL as psql does. `url` lacks the password, so that it can be shown and passed on. */
export function splitUrl(given: string): { url: string; password?: string; settings: UrlSettings } {
  if (!/^postgres(ql)?:/i.test(given)) throw refusal(`begins ${given.split(":", 1)[0]}://, not postgres://`);

  const parts = PARTS.exec(given.trim())?.groups;
  const { scheme, user, password: typed, address = "", path = "", query = "" } = parts ?? {};
  const pairs = query.split("&").filter(Boolean);
  // An @ after the host means that a character of the password has ended the host early.
  if (!parts || (!path && query.includes("@")) || pairs.some((pair) => !/^[^=@]+=/.test(pair)))
    throw unreadable();
  if (address.includes(",")) throw refusal("names several hosts", "name the primary server alone");
  const place = ADDRESS.exec(address)?.groups;
  if (!place) throw unreadable();

  const { bracketed, host = bracketed, port } = place;
  const named = pairs.map((pair) => pair.split(/=(.*)/s, 2));
  const entries = [...Object.entries({ user, password: typed, host, port, dbname: path.slice(1) }), ...named];
  const { password, ...settings }: UrlSettings = Object.fromEntries(
    entries.flatMap(([name = "", value]) => (value ? [[decoded(name), decoded(value)]] : [])),
  );
  if (settings.sslpassword)
    throw refusal("has sslpassword, which tx cannot keep secret", "use a key without one");

  const shown = pairs.filter((_, at) => decoded(named[at]?.[0] ?? "") !== "password").join("&");
  return {
    url: `${scheme}${user ? `${user}@` : ""}${address}${path}${shown && `?${shown}`}`,
    password,
    settings,
  };
}

/** A database's name with no password in it, even if it is a URL that cannot be read. */
export function withoutPassword(database: string): string {
  try {
    return isUrl(database) ? splitUrl(database).url : database;
  } catch {
    return hidePasswords(database);
  }
}

/** For text that may repeat what was typed. */
export function hidePasswords(text: string): string {
  return text
    .replace(/(postgres\w*:\/*[^\s:/]*:)\S+@/gi, "$1***@")
    .replace(/(postgres\w*:\S*?[?&]password=)[^\s&"']+/gi, "$1***")
    .replace(/(postgres\w*:\S*?[?&]sslpassword=)[^\s&"']+/gi, "$1***");
}

function refusal(problem: string, hint = `it reads ${URL_FORM}`): ValidationError {
  return new ValidationError(`the database URL ${problem}`, hint);
}

function unreadable(): ValidationError {
  return refusal("cannot be read", `it reads ${URL_FORM}; in a password, write / ? @ as %2F %3F %40`);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
