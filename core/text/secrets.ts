import { basename } from "node:path";

/** Keys that can be told by their form, and what to call each. */
const KEYS: ReadonlyArray<[string, RegExp]> = [
  ["an AWS access key", /\b(?:AKIA|ASIA)[A-Z0-9]{16}\b/],
  ["a GitHub token", /\b(?:gh[pousr]_[A-Za-z0-9]{36,}|github_pat_\w{50,})/],
  ["a GitLab token", /\bglpat-[\w-]{20,}/],
  ["a model provider's key", /\bsk-(?:(?:ant|proj|or|svcacct)-[\w-]{24,}|[A-Za-z0-9]{40,})/],
  ["a Slack token", /\bxox[abprs]-[A-Za-z0-9-]{24,}/],
  ["a Google API key", /\bAIza[\w-]{35}/],
  ["a Stripe key", /\b[sr]k_live_[A-Za-z0-9]{20,}/],
  ["a registry's token", /\b(?:npm_[A-Za-z0-9]{36}|pypi-AgE[\w-]{50,}|hf_[A-Za-z0-9]{34})/],
];
const PRIVATE_KEY =
  /-----BEGIN [A-Z ]{0,30}PRIVATE KEY( BLOCK)?-----(?:\s|\\n|["',+]|[\w-]+: [^\n]*){0,80}[A-Za-z0-9+/]{40}/;

const SECRET_NAME =
  /secret|token|passw(?:or)?d|credential|(?:api|access|private|auth|signing|encryption)[_-]?key|_key$|_pass$/i;
const PUBLIC_NAME = /public|publishable/i;
const ASSIGNMENT = /([A-Za-z_][\w.-]{0,80})["']?[ \t]{0,4}[:=][ \t]{0,4}(["']?)([\w+/=.~!@#%^&*-]{12,})/g;
const URL_PASSWORD = /:\/\/[^\s:@/]{1,100}:([^\s@/]{12,200})@/;
const MADE_UP =
  /example|sample|dummy|fake|made.?up|placeholder|change.?(?:me|this)|your|redacted|test|not.?a.?real|(.)\1{5}|123456|abcdef/i;

const MASK = "[secret]";
/** A false alarm costs a mask only a word, so these go further than what stops a change. The first group stays. */
const MASKED: readonly RegExp[] = [
  /()-----BEGIN [A-Z ]{0,30}PRIVATE KEY[\s\S]*?(?:-----END [A-Z ]{0,40}-----|$)/g,
  ...KEYS.map(([, form]) => new RegExp(`()${form.source}`, "g")),
  /()\beyJ[\w-]{8,2000}\.[\w-]{8,}\.[\w-]*/g,
  /(:\/\/[^\s:@/]{0,100}:)[^\s@/]{1,200}(?=@)/g,
  /(\bBearer +|\bAuthorization["']?: *["']?\w+ +)[\w+/=.~-]{12,}/gi,
  /(--(?:password|token|secret|api-key) +)[^\s-]\S*/g,
];
/** What follows a name: a quoted value, one after a bare `=`, one with a digit, or a word that ends its line. */
const NAMED_VALUE =
  /(?<![\w.-])([\w.-]{1,80})(\\?["']?[ \t]{0,4}[:=][ \t]{0,4})(\\?"[^"\n]{4,500}"|'[^'\n]{4,500}'|(?<==)[^\s"'=]\S{3,}|(?=[^\s"']{0,200}\d)[^\s"']{8,}|[^\s"';,(){}]{6,200}$)/gm;

/** Hides whatever looks like a secret, and the values that are known to be. */
export function maskSecrets(text: string, known: readonly string[]): string {
  let masked = known.reduce((rest, value) => rest.replaceAll(value, MASK), text);
  for (const form of MASKED) masked = masked.replace(form, `$1${MASK}`);
  return maskNamed(masked);
}

/** The value of a harmless name may hold another name, as a URL does in its query. */
function maskNamed(text: string): string {
  const search = new RegExp(NAMED_VALUE);
  let [masked, from] = ["", 0];
  for (let match = search.exec(text); match; match = search.exec(text)) {
    const [, name = "", sign = ""] = match;
    const start = match.index + name.length + sign.length;
    if (SECRET_NAME.test(name) && !PUBLIC_NAME.test(name))
      [masked, from] = [masked + text.slice(from, start) + MASK, search.lastIndex];
    else search.lastIndex = start;
  }
  return masked + text.slice(from);
}

/** The values of the variables that are named as secrets, in an environment or in the text of a file like `.env`. */
export function secretValues(source: string | Record<string, string | undefined>): string[] {
  const pairs =
    typeof source === "string"
      ? assignments(source)
      : Object.entries(source).map(([name, value = ""]) => ({ name, value }));
  return pairs.flatMap(({ name, value }) =>
    SECRET_NAME.test(name) && !PUBLIC_NAME.test(name) && isRandom(value, 16) && !value.startsWith("/")
      ? value
      : [],
  );
}

/** Says what kind of secret some new text holds, if it holds one. */
export function findSecret(path: string, text: string): string | undefined {
  if (PRIVATE_KEY.test(text)) return "a private key";
  const known = KEYS.find(([, form]) =>
    [...text.matchAll(new RegExp(form, "g"))].some(([key]) => !MADE_UP.test(key)),
  );
  if (known) return known[0];

  // In code, only a long quoted value is suspect. A file that exists to hold secrets gets no such benefit.
  const isForSecrets = holdsSecrets(path);
  const named = assignments(text).find(
    ({ name, value, isQuoted }) =>
      SECRET_NAME.test(name) &&
      !PUBLIC_NAME.test(name) &&
      (isForSecrets ? isRandom(value, 12) : isQuoted && isRandom(value, 32) && !/[./]\w+[./]/.test(value)),
  );
  if (named) return `a secret as ${named.name}`;
  return isForSecrets && isRandom(URL_PASSWORD.exec(text)?.[1] ?? "", 12) ? "a password in a URL" : undefined;
}

/** Whether a file is of a kind that exists to hold secrets, and is no template for one. */
export function holdsSecrets(path: string): boolean {
  const name = basename(path);
  const isOfKind =
    /^\.env(rc|\..+)?$|\.env$|^\.(npmrc|pypirc|netrc|git-credentials|dev\.vars)$|^(credentials|secrets?)(\.(json|ya?ml|toml|ini|txt))?$|\.tfvars$/i.test(
      name,
    );
  return isOfKind && !/example|sample|template|dist|defaults|test/i.test(name);
}

function assignments(text: string): Array<{ name: string; value: string; isQuoted: boolean }> {
  const lines = text
    .split("\n")
    .filter((line) => line.length < 4000 && /secret|token|pass|credential|key/i.test(line));
  return lines.flatMap((line) =>
    [...line.matchAll(ASSIGNMENT)].map(([, name = "", quote, value = ""]) => ({
      name,
      value,
      isQuoted: quote !== "",
    })),
  );
}

/** Words and names have few digits, and change seldom between those and letters. */
function isRandom(value: string, least: number): boolean {
  const turns = value.match(/\d[A-Za-z]|[A-Za-z]\d/g)?.length ?? 0;
  return value.length >= least && turns >= 2 && new Set(value).size >= 8 && !MADE_UP.test(value);
}
