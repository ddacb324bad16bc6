import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { findCommand } from "../../cli/all-commands.js";
import { NAMES } from "../../cli/registry.js";
import { route } from "../../cli/route.js";
import { PAGES } from "../support/manual.js";
import { ROOT } from "../support/project.js";

/** The first group of each match in the manual, with its page. */
function mentions(pattern) {
  const found = [...PAGES].flatMap(([page, text]) =>
    [...text.matchAll(pattern)].map(([, said]) => ({ page, said })),
  );
  expect(found.length).toBeGreaterThan(10);
  return found;
}

test("every tx command in the manual's prose exists, and takes the flags that it is given", async () => {
  const wrong = [];
  for (const { page, said } of mentions(/`tx ([^`]+)`/g)) {
    const { module, words } = route(said.split(/\s+/));
    const isGroup = NAMES.some((name) => name.startsWith(`${words.join(" ")} `));
    if (module === "help" && !isGroup) wrong.push(`${page}: tx ${said}`);

    const known = `--json --db --help ${(await findCommand(words.join(" ")))?.options?.map(([flags]) => flags).join(" ")}`;
    const given = said.split(" -- ")[0].match(/(?<![\w-])--?[a-z][a-z-]*/g) ?? [];
    for (const flag of given) if (!known.split(/[ ,]/).includes(flag)) wrong.push(`${page}: tx ${said}`);
  }
  expect(wrong).toEqual([]);
});

test("every npm script that it names exists", () => {
  const { scripts } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  expect(mentions(/npm run ([\w:]+)/g).filter(({ said }) => !scripts[said])).toEqual([]);
});

test("every link leads to a file, and to a heading in it", () => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  const broken = mentions(/\]\((?!http)([^)]+)\)/g).filter(({ page, said }) => {
    const [file, anchor] = said.split("#");
    const path = file ? join(dirname(page), file) : page;
    const headings = PAGES.get(path)?.match(/(?<=^#+ ).+/gm) ?? [];
    return !existsSync(join(ROOT, path)) || (anchor && !headings.map(anchorOf).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test("every source file in the map of the code exists", () => {
  const paths = PAGES.get("docs/code.md").match(
    /(?<=`)(cli|api|runtime|workers|transcripts|core)\/[\w/.-]*(?=`)/g,
  );
  expect(paths.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});

test("every message that Troubleshooting quotes is in the source", () => {
  const source = ["cli", "api", "runtime", "workers", "core"]
    .flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(ROOT, folder, name)),
    )
    .filter((path) => path.endsWith(".ts"))
    .map((path) => readFileSync(path, "utf8"))
    .join("\n");
  const quoted = PAGES.get("docs/troubleshooting.md").match(/(?<=^\| `)(?!tx )[^`]+/gm);
  const parts = quoted.flatMap((message) => message.split(/ ?… ?|: /));
  expect(parts.length).toBeGreaterThan(20);
  expect(parts.filter((part) => !source.includes(part))).toEqual([]);
});
