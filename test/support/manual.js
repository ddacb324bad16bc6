import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./project.js";

const paths = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];

/** The manual's pages by path. */
export const PAGES = new Map(
  paths.filter((path) => path.endsWith(".md")).map((path) => [path, readFileSync(join(ROOT, path), "utf8")]),
);

/** Its fenced blocks, by names such as `sdk ts 2` for the second of that language on that page. */
export const SNIPPETS = new Map(
  [...PAGES].flatMap(([path, text]) => {
    const counts = {};
    return [...text.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, code]) => {
      counts[language] = (counts[language] ?? 0) + 1;
      return [`${/([\w-]+)\.md/.exec(path)[1]} ${language} ${counts[language]}`, code];
    });
  }),
);

/** The lines of some shown output that were not printed. Times, hashes and pids may differ, and `…` is a cut. */
export function unprinted(shown, printed) {
  const linesOf = (text) =>
    text.replace(/\d\d:\d\d:[\d.]+|\b[\da-f]{7,}\b|(\d+m ?)?[\d.]+m?s\b|pid \d+/g, "*").split("\n");
  return linesOf(shown).filter((line) => line !== "…" && !linesOf(printed).includes(line));
}

/** Makes the built package importable in a project, and others from the folders given. */
export function linkPackages({ base, write }, others = {}) {
  write("../package.json", '{ "type": "module" }');
  for (const [name, folder] of Object.entries({ "tx-runtime": ".", ...others })) {
    const link = join(base, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, folder), link);
  }
}
