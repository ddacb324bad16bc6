import { ValidationError } from "../errors.js";

const URL_FORM = "postgres://USER:PASSWORD@HOST:5432/DATABASE";

export function isUrl(database: string): boolean {
  return /^[a-z][a-z0-9+]+:\/\//i.test(database);
}

/** Takes the password out of a PostgreSQL URL, so that what is left can be shown and passed on. */
export function splitUrl(given: string): { url: string; password?: string } {
  const refuse = (problem: string, hint = `it reads ${URL_FORM}`): ValidationError =>
    new ValidationError(`the database URL ${problem}`, hint);
  if (!/^postgres(ql)?:/i.test(given)) throw refuse(`begins ${given.split(":", 1)[0]}://, not postgres://`);

  // An @ after the host means that a character of the password has ended the host early.
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (!url || `${url.pathname}${url.hash}`.includes("@") || (!url.pathname && url.search.includes("@")))
    throw refuse("cannot be read", `it reads ${URL_FORM}; in a password, write / ? # as %2F %3F %23`);

  const password = url.searchParams.get("password") ?? decoded(url.password);
  url.password = "";
  if (url.searchParams.has("password")) url.searchParams.delete("password");
  return { url: url.href, password: password || undefined };
}

/** For text that may repeat what was typed. */
export function hidePasswords(text: string): string {
  return text
    .replace(/(postgres\w*:\/*[^\s:/@]*:)\S+@/gi, "$1***@")
    .replace(/(postgres\w*:\S*[?&]password=)[^\s&"']+/gi, "$1***");
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
