const MOST_WORDS = 32;
const MOST_LITERALS = 8;

const STOP_WORDS = new Set(
  `a about after all also an and any are as at be been but by can could did do does for from had has have how i if in
  into is it its me my no not of on or our s should so some t than that the their them then there these they this to
  was we were what when where which who why will with would you your`.split(/\s+/),
);

/** Runs of the scripts that have no spaces between words, or whose words take endings, and emoji. */
const UNSPACED =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}ー]+|\p{Extended_Pictographic}/gu;

/** snake_case, a/path.ts, a::b, ENOENT, TS2345, --flag. */
const IS_CODE = /_\w|\w_|\/.*[./]\w|::|^E[A-Z]{4,}$|[A-Z]-?\d{3}|^--\w/;
/** camelCase, file.ts, 429; but also GitHub, HTML, and/or, mp3. */
const MAY_BE_CODE = /\w[/.:@]\w\w|[a-z][A-Z]|^[A-Z]{4,}$|[A-Za-z]-?\d|^\d{3,}$/;

/** What a query asks for. It is plain text: nothing in it is syntax. */
export interface Terms {
  words: string[];
  /** Identifiers, paths and error codes, which are also looked for exactly as written. Some may be ordinary names. */
  literals: Array<{ text: string; isCertain: boolean }>;
  /** Text that no index of words can find. */
  unspaced: string[];
}

export function termsOf(query: string): Terms {
  const tokens = query.match(/[\p{L}\p{N}_./:@$-]+/gu) ?? [];
  const bare = new Set(tokens.map((token) => token.slice(0, 200).replace(/^\.\/|(:\d+)+:?$|[.:/-]+$/g, "")));
  const words = wordsOf(query).slice(0, MOST_WORDS);
  // One who asks for a single word means that very word.
  const literals = [...bare]
    .map((text) => ({ text, isCertain: IS_CODE.test(text) || (bare.size === 1 && words.length > 0) }))
    .filter(({ text, isCertain }) => isCertain || MAY_BE_CODE.test(text));

  return {
    words,
    literals: literals.slice(0, MOST_LITERALS),
    unspaced: [...new Set(query.match(UNSPACED))].slice(0, MOST_LITERALS),
  };
}

/** The distinct words that say something. */
export function wordsOf(text: string): string[] {
  return [...new Set(text.toLowerCase().match(/[\p{L}\p{N}\p{M}]+/gu))].filter(
    (word) => !STOP_WORDS.has(word),
  );
}

/** Whether a text has a literal whole, and not as part of a longer name. */
export function hasLiteral(text: string, literal: string): boolean {
  const escaped = literal.replace(/[.$]/g, "\\$&");
  return new RegExp(`(?<![\\p{L}\\p{N}_])${escaped}(?![\\p{L}\\p{N}_])`, "iu").test(text);
}
