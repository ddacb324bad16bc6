import { execFileSync } from "node:child_process";
import { mkdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { gitProject } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";
import { send } from "../sync/clones.js";

const KEYWORDS = { env: { TX_EMBEDDING_MODEL: "none" } };

const CART = `export class Cart {
  total(items) {
    return items.reduce((sum, item) => sum + item.price, 0);
  }
  clear() {}
}
export class Invoice {
  clear() {}
}
export function checkOut() {}
`;

// Each has a symbol, the same after a formatter and other edits to its file, and replacements that change it.
const SOURCES = {
  "a.ts": {
    symbol: "Cart.total",
    before: `class Cart { @memo total(a: 'x' | 'y', b: {c: 1, d: 2}) { return [a].map(x => (x + 1) * 2) } n = 1 }`,
    after: `import "z";\nexport class Cart {\n  @memo\n  // Why.\n  total(\n    a:\n      | "x"\n      | "y",\n    b: { c: 1; d: 2; },\n  ) {\n    return (\n[a].map((x) => (x + 1) * 2)\n);\n  }\n  n = 2;\n}\n`,
    changes: [
      ["(x + 1) * 2", "x + 1 * 2"],
      ["@memo", ""],
      ['"x"', '"x "'],
    ],
  },
  "a.tsx": {
    symbol: "Button",
    before: "export const Button = () => <b>Buy it now</b>;",
    after: "const other = 1;\nexport const Button = () => (\n  <b>\n    Buy it\n    now\n  </b>\n);\n",
    changes: [["Buy", "Sell"]],
  },
  "a.cjs": {
    symbol: "retry",
    before: `exports.retry = function (n) { return \`in \${n} s\` }`,
    after: `let b;\r\nexports.retry = function(n) {\r\n\treturn \`in \${ n } s\`;\r\n};\r\n`,
    changes: [["} s", "}  s"]],
  },
  "a.py": {
    symbol: "Cart.total",
    before: `class Cart:\n  def total(self, a):\n    if a: a = f'{a:>3}\\n x'\n    return a + \\\n      'é'\n`,
    after: `import os\nclass Cart:\n    def total(\n        self,\n        a,\n    ):\n        """Why."""\n        if a:\n            # Pad.\n            a = f"{a:>3}\\n x"\n        return (a + "é")\n`,
    changes: [
      ["        return", "            return"],
      [">3", ">4"],
      [" x", " y"],
      ["    def", "    @cache\n    def"],
    ],
  },
  "a.go": {
    symbol: "Cart.Total",
    before: "package a\nfunc (c *Cart[T]) Total() int { x := sum(1, 2); return x }\n",
    after:
      "package a\n\ntype Cart[T any] struct{}\n\nfunc (c *Cart[T]) Total() int {\n\tx := sum(\n\t\t1,\n\t\t2,\n\t)\n\treturn x // Why.\n}\n",
    changes: [["c *Cart", "c Cart"]],
  },
  "a.rs": {
    symbol: "Cart::total",
    before: "impl<T> Sum for Cart<T> { #[inline] fn total(&self) -> Vec<u8> { vec![0; 3] } }",
    after:
      "struct Cart<T>(T);\nimpl<T> Sum for Cart<T> {\n    #[inline]\n    /// Why.\n    fn total(\n        &self,\n    ) -> Vec<u8> {\n        vec![0; 3]\n    }\n}\n",
    changes: [
      ["0; 3", "0, 3"],
      ["3]", "3];"],
      ["#[inline]", ""],
    ],
  },
};

test.each(Object.keys(SOURCES))("a symbol of %s is stale only when its own code changes", async (path) => {
  const { symbol, before, after, changes } = SOURCES[path];
  const { client, write } = scratchProject();
  const name = symbol.replace("::", ".");
  write(path, before);
  const { id, ...added } = await client.learnings.add({ content: "A fact", files: path, symbol });
  expect(added).toMatchObject({ files: [path], symbols: [{ file: path, name }], stale: false });

  write(path, after);
  expect(await client.learnings.drift()).toEqual([]);
  for (const [from, to] of changes) {
    write(path, after.replace(from, to));
    expect(await client.learnings.drift(), from).toMatchObject([
      { id, drift: [{ path, symbol: name, change: "changed" }] },
    ]);
  }
  expect(await client.learnings.edit(id)).toMatchObject({ symbols: [{ name }], stale: false });
});

test("types and classes are symbols too", async () => {
  const { client, write } = scratchProject();
  for (const [path, source] of [
    ["a.ts", "export interface Price {}"],
    ["b.ts", "namespace Shop { export type Price = number }"],
    ["a.js", "export default class Price {}"],
    ["a.py", "type Price[T] = int"],
    ["a.go", "package a\ntype (\n\tPrice int\n)"],
    ["a.rs", "mod shop { pub enum Price {} }"],
  ]) {
    write(path, source);
    const { symbols } = await client.learnings.add({ content: path, files: path, symbol: "Price" });
    expect(symbols, path).toEqual([{ file: path, name: expect.stringMatching(/^(shop\.)?Price$/i) }]);
  }
});

test("a symbol that cannot be found is refused with the cause, and with the nearest names", async () => {
  const { tx, json, write, dir } = scratchProject();
  write("cart.js", CART);
  write("cart.txt", CART);
  write("../outside.js", CART);
  symlinkSync("../outside.js", join(dir, "link.js"));

  for (const [args, message] of [
    ["--file cart.js --symbol totl", /cart.js has no symbol totl\n.*the nearest are: Cart.total, /],
    ["--file cart.js --symbol clear", /more than one clear\n.*Cart.clear, Invoice.clear/],
    ["--file cart.txt --symbol Cart", /is not TypeScript, JavaScript, Python, Go or Rust/],
    ["--file gone.js --symbol Cart", /there is no file gone.js/],
    ["--file link.js --symbol Cart", /leads out of the project/],
    ["--symbol Cart", /needs the one file that declares it/],
    ["--file cart.js --symbol Cart --global", /a global learning cannot be tied to a symbol/],
  ])
    expect(await tx("learn", "A fact", ...args.split(" "))).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
  expect(await json("learning:list")).toEqual([]);
});

test("a symbol that has gone stays stale until its learning is tied to another", async () => {
  const { tx, json, write } = scratchProject(KEYWORDS);
  write("cart.js", CART);
  const { id } = await json("learn", "Prices are in cents", "--file", "cart.js", "--symbol", "total");
  expect(await json("learning:search", "Cart.total")).toMatchObject([{ id }]);

  write("cart.js", CART.replace("total", "sum"));
  expect((await tx("learning:drift")).stdout).toContain("Cart.total in cart.js is gone");
  expect(await json("learning:edit", id)).toMatchObject({ stale: true });
  await json("learning:edit", id, "--symbol", "sum");
  expect((await tx("recall", "cart.js")).stdout).toMatch(/Files: Cart.sum in cart.js\s*$/);
});

test("a symbol travels through the sync files", async () => {
  const [ours, theirs] = [scratchProject(), scratchProject()];
  ours.write("cart.js", CART);
  theirs.write("cart.js", `// Theirs.\n${CART}`);
  await ours.client.learnings.add({ content: "A fact", files: "cart.js", symbol: "Cart" });
  await send(ours, theirs);

  expect(await theirs.client.learnings.list()).toMatchObject([{ symbols: [{ name: "Cart" }], stale: false }]);
});

describe("a renamed file", () => {
  async function tiedProject() {
    const project = gitProject({ "cart.js": CART }, KEYWORDS);
    const { learnings } = project.client;
    await learnings.add({ content: "Of the file", files: "cart.js" });
    await learnings.add({ content: "Of the symbol", files: "cart.js", symbol: "Cart.total" });
    const states = async () =>
      Object.fromEntries((await learnings.list()).map((one) => [one.content, [...one.files, one.stale]]));
    const expectAt = async (path, isFileStale, isSymbolStale) =>
      expect(await states()).toEqual({
        "Of the file": [path, isFileStale],
        "Of the symbol": [path, isSymbolStale],
      });
    const move = (from, to) => renameSync(join(project.dir, from), join(project.dir, to));
    return { ...project, expectAt, move };
  }

  test("is followed when it is moved, staged, committed, and moved again with edits", async () => {
    const { git, write, json, expectAt, move } = await tiedProject();
    write("shop/other.js", "export const other = 1;\n");
    move("cart.js", "shop/my cart.js");
    await expectAt("shop/my cart.js", false, false);
    git("add", "shop", "cart.js");
    await expectAt("shop/my cart.js", false, false);
    git("commit", "--quiet", "--message", "Move");
    await expectAt("shop/my cart.js", false, false);

    move("shop/my cart.js", "basket.js");
    write("basket.js", `${CART}export const more = 1;\n`);
    await expectAt("basket.js", true, false);
    git("add", "shop", "basket.js");
    git("commit", "--quiet", "--message", "Move again");
    expect(await json("recall", "basket.js")).toHaveLength(2);

    const [{ id, drift }] = await json("learning:drift");
    expect(drift).toEqual([{ path: "basket.js", change: "changed" }]);
    await json("learning:edit", id);
    await expectAt("basket.js", false, false);
  });

  test("is followed however many commits ago that was, and a deleted one is not", async () => {
    const { git, dir, write, expectAt } = await tiedProject();
    git("mv", "cart.js", "basket.js");
    git("commit", "--quiet", "--message", "Move");
    const empty = "commit refs/heads/main\ncommitter T <t@example.com> 2000000000 +0000\ndata 0\n";
    const input = `${empty}from refs/heads/main^0\n${empty.repeat(500)}`;
    execFileSync("git", ["fast-import", "--quiet"], { cwd: dir, input });
    await expectAt("basket.js", false, false);

    rmSync(join(dir, "basket.js"));
    write("unlike.js", "export const other = 1;\n");
    await expectAt("cart.js", true, true);
  });

  test("is followed in a project below the top of its repository, even if it was never committed", async () => {
    const { git, dir, write, commit, start } = gitProject(
      { "app/a.js": CART },
      { ...KEYWORDS, store: "sqlite" },
    );
    mkdirSync(join(dir, "app/.tx"));
    const json = async (...args) =>
      JSON.parse((await start([...args, "--json"], { cwd: join(dir, "app") }).ended).stdout);
    write("app/new.js", "export const fresh = 1;\n");
    await json("learn", "A fact", "--file", "a.js", "--file", "new.js");

    git("mv", "app/a.js", "app/b.js");
    commit({ "outside.js": "" });
    renameSync(join(dir, "app/new.js"), join(dir, "app/newer.js"));
    expect(await json("learning:list")).toMatchObject([{ files: ["b.js", "newer.js"], stale: false }]);
  });

  test("and a symbol that a run goes on to edit are remembered as the run leaves them", async () => {
    const { add, drain, json } = gitProject({ "cart.js": CART }, KEYWORDS);
    await add("Rework the cart");
    await drain(
      "--exec",
      "tx learn Cents --file cart.js --symbol total && sed s/price/cents/ cart.js > basket.js && rm cart.js",
    );

    expect(await json("learning:list")).toMatchObject([
      { symbols: [{ file: "basket.js", name: "Cart.total" }], stale: false },
    ]);
  });
});
