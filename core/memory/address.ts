import { ValidationError } from "../errors.js";

/** A URL that may be fetched, in the one spelling by which its note is known. `from` is where it was redirected from. */
export function readAddress(given: string, from?: string): string {
  const subject = from ? `${from} redirects to a URL that` : "the URL";
  // It may hold a password, so no message repeats it.
  const refuse = (cause: string, hint: string): never => {
    throw new ValidationError(`${subject} ${cause}`, hint);
  };
  if (!URL.canParse(given, from)) refuse("is malformed", "give one such as https://example.com/guide");

  const url = new URL(given, from);
  if (!/^https?:$/.test(url.protocol))
    refuse(`starts with ${url.protocol}, and only http and https are fetched`, "name a file by its path");
  if (url.username || url.password)
    refuse("holds a user name or password", "download the document, and add the file");
  url.hash = "";
  return url.href;
}
