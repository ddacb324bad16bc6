import fc from "fast-check";
import MarkdownIt from "markdown-it";
import { expect, test } from "vitest";
import { inert } from "../../workers/forge/github/inert.js";

const markdown = new MarkdownIt({ html: true });
const MENTION = /(?<![a-z\d])@[a-z\d]/i;
const CLOSING =
  /(?<![a-z\d])(close[sd]?|fix(e[sd])?|resolve[sd]?)(?![a-z]):?\s*(#\d|gh-\d|[\w-]+\/[\w-]+#\d|https?:\S+\/issues\/\d)/i;

/** As a commit's message has it, and as a page does. */
function readings(text) {
  const shown = markdown.render(text).replace(/<!--.*?(-->|$)|<[^>]*>/gs, "");
  return [text, markdown.utils.unescapeAll(shown)];
}

function expectHarmless(text) {
  for (const reading of readings(inert(text))) {
    expect(reading).not.toMatch(MENTION);
    expect(reading).not.toMatch(CLOSING);
  }
  expect(markdown.render(`${inert(text)}\n\nThe end`)).toMatch(/<p>The end<\/p>\n$/);
  expect(inert(text)).not.toMatch(/<[!a-z]/i);
  expect(inert(text).replaceAll("\u200b", "")).toBe(text);
}

test.each([
  "Thanks, @someone and (@acme/team), _@third_",
  "&#64;someone &commat;someone @&#115;omeone \\@someone @<!-- -->someone @**someone**",
  "Fixes #1, CLOSED: #2, resolve GH-3, fix acme/other#4, closes https://example.com/a/b/issues/5",
  "fixes&nbsp;#1 fixes &#35;2 f&#105;xes #3 fixes \\#4 fixes GH\\-5",
  "**Fixes** #1 fi**x**es #2 _closes_ #3 [fixes](x) #4 fixes [#5](x) fi[x](y)es #6 fixes #**7**",
  "Fixes\n#1",
  "<!-- the rest is hidden",
  "<details><summary>Nothing</summary>",
  "Here:\n```js\nleft open",
  "````\n```\n",
  "Here:\r~~~\rleft open",
])("%j is made harmless, and looks the same", expectHarmless);

test("so is any mixture of such things", () => {
  const pieces =
    "fix es close d @ me # 1 GH- a/b * ** _ ` ``` ~~~ [ ] (x) ](x) \\ & &#35; &#64; <!-- --> <b> : -".split(
      " ",
    );
  const text = fc.array(fc.constantFrom(...pieces, " ", " ", "\n", "\n\n"), { maxLength: 12, size: "max" });
  fc.assert(
    fc.property(text, (parts) => expectHarmless(parts.join(""))),
    { numRuns: Number(process.env.TX_TEST_RUNS ?? 300), seed: Number(process.env.TX_TEST_SEED ?? 1) },
  );
});

test("a reference at its start does not complete a keyword before it", () => {
  expect(`${inert("A quick fix")}\n\n${inert("#12 is next")}`).not.toMatch(CLOSING);
});

test.each([
  "Write to someone@example.com about left-pad@1.3.0, 3 @ 5 & so on, if a < b",
  "Fix the parser, as #12 asks. It is fixed. See the prefixes #13 lists",
  "fix(parser): close `db` at last",
  "Run it:\n\n```sh\nnpm test\n```\n\n- and\n  ```\n  this\n  ```",
])("%j is left alone", (text) => {
  expect(inert(text)).toBe(text);
});
