// @ts-check
// Builds dist/: the CLI, the dashboard, the library and its type declarations.
import { execFileSync } from "node:child_process";
import {
  appendFileSync,
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { register } from "tsx/esm/api";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });
// Some of the build is read from the declarations of operations and commands.
register();

/** @type {import("esbuild").BuildOptions} */
const shared = {
  bundle: true,

  platform: "node",
  target: "node20",
  logLevel: "warning",
};

/** These find files beside their own, so they cannot be bundled; and pg and the parsers would add to every command's start. */
const LOADED_FROM_DISK = ["piscina", "jiti", "@lat.md/*", "pg", "markdown-it", "yaml", "jsonc-parser"];

/**
 * commander loads node:child_process for a feature that tx does not use, which costs every command 3 ms.
 * @type {import("esbuild").Plugin}
 */
const leanCommander = {
  name: "lean-commander",
  setup(builder) {
    builder.onResolve({ filter: /child_process$/ }, ({ importer }) =>
      importer.includes("/commander/") ? { path: "unused", namespace: "empty" } : undefined,
    );
    builder.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "" }));
  },
};

/**
 * Octokit is made of ES modules, which the CLI cannot load from disk on Node 20. So it is a bundle of its own,
 * that the commands and the library load when they need it.
 * @type {import("esbuild").Plugin}
 */
const octokitApart = {
  name: "octokit-apart",
  setup(builder) {
    builder.onResolve({ filter: /^\.\/octokit\.js$/ }, () => ({
      path: "../cli/octokit.cjs",
      external: true,
    }));
  },
};

/**
 * Gives each module of commands an entry point.
 * @type {import("esbuild").Plugin}
 */
const programs = {
  name: "programs",
  setup(builder) {
    builder.onResolve({ filter: /^program:/ }, ({ path }) => ({ path: path.slice(8), namespace: "program" }));
    builder.onLoad({ filter: /./, namespace: "program" }, ({ path }) => ({
      resolveDir: "cli",
      contents: `import { commands } from "./commands/${path}.js";
        import { program } from "./program.js";
        export const main = program(commands);`,
    }));
  },
};

/**
 * Puts the table of commands in place of the code that finds them.
 * @param {object} modules
 * @returns {import("esbuild").Plugin}
 */
const listed = (modules) => ({
  name: "listed",
  setup(builder) {
    builder.onLoad({ filter: /\/cli\/modules\.ts$/ }, () => ({
      contents: `export const MODULES = ${JSON.stringify(modules)};`,
    }));
  },
});

/**
 * Each module of commands becomes one CommonJS file with its dependencies inside. Node starts that faster
 * than ES modules, and much faster than shared chunks, each of which costs most of a millisecond.
 */
async function buildCli() {
  const { MODULES } = await import("../cli/modules.js");
  // A driver's `main.ts` runs outside tx: between it and the agent, or inside the agent.
  const drivers = readdirSync("workers/drivers").filter((name) =>
    existsSync(`workers/drivers/${name}/main.ts`),
  );
  const { metafile } = await build({
    ...shared,
    entryPoints: {
      tx: "cli/launcher.ts",
      help: "cli/help.ts",
      "document-reader": "runtime/memory/documents/reader-main.ts",
      "hook-thread": "api/hook-thread.ts",
      inside: "workers/sandbox/inside-main.ts",
      lifeline: "workers/processes/lifeline-main.ts",
      octokit: "workers/forge/github/octokit.ts",
      ...Object.fromEntries(drivers.map((name) => [`driver-${name}`, `workers/drivers/${name}/main.ts`])),
      ...Object.fromEntries(Object.keys(MODULES).map((name) => [name, `program:${name}`])),
    },
    format: "cjs",
    outdir: "dist/cli",
    outExtension: { ".js": ".cjs" },
    plugins: [programs, listed(MODULES), leanCommander, octokitApart],
    external: LOADED_FROM_DISK,
    supported: { "dynamic-import": false },
    // Wherever the source uses its own URL, a path serves as well.
    define: { "import.meta.url": "__filename" },
    minifyWhitespace: true,
    minifySyntax: true,
    legalComments: "none",
    metafile: true,
  });

  // piscina looks for the function itself, as does an agent in an extension, where esbuild puts an object that holds it.
  for (const name of ["hook-thread", ...drivers.map((driver) => `driver-${driver}`)])
    appendFileSync(`dist/cli/${name}.cjs`, "module.exports = module.exports.default;\n");

  for (const name of ["help", ...Object.keys(MODULES)]) escapePatterns(`dist/cli/${name}.cjs`);

  const launcher = "dist/cli/tx.cjs";
  writeFileSync(launcher, `#!/usr/bin/env node\n${readFileSync(launcher, "utf8")}`);
  chmodSync(launcher, 0o755);
  writeFileSync("dist/cli/LICENSES.txt", licencesOf(Object.keys(metafile?.inputs ?? {})));
}

/**
 * esbuild escapes all that is not ASCII, except in patterns and raw templates, which tx uses for patterns. The
 * launcher needs ASCII: one other character would have V8 hold a whole bundle as two-byte text.
 * @param {string} path
 */
function escapePatterns(path) {
  const escaped = readFileSync(path, "utf8").replace(/\\\\|\\?([\u0080-\uffff])/g, (found, wide) =>
    wide ? `\\u${wide.charCodeAt(0).toString(16).padStart(4, "0")}` : found,
  );
  writeFileSync(path, escaped);
}

const PDF_JS_NOTICE =
  "It includes PDF.js, Copyright Mozilla Foundation, under the Apache License 2.0: https://www.apache.org/licenses/LICENSE-2.0";

/**
 * The licences of the packages that were bundled.
 * @param {string[]} inputs
 * @returns {string}
 */
function licencesOf(inputs) {
  const folders = new Set(
    inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    const inner = name === "unpdf" ? `\n${PDF_JS_NOTICE}\n` : "";
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), "utf8").trim() : ""}\n${inner}`;
  });
  return notices.join(`\n${"-".repeat(80)}\n\n`);
}

async function buildDashboard() {
  const { metafile } = await build({
    entryPoints: {
      app: "dashboard/main.tsx",
      index: "dashboard/index.html",
      icon: "dashboard/icon.svg",
    },
    loader: { ".html": "copy", ".svg": "copy" },
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    outdir: "dist/dashboard",
    logLevel: "warning",
    metafile: true,
  });
  writeFileSync("dist/dashboard/LICENSES.txt", licencesOf(Object.keys(metafile.inputs)));
}

/** tree-sitter, with only the grammars of runtime/memory/symbols.ts. Its whole package is four times the size. */
function copyParsers() {
  const source = "node_modules/@vscode/tree-sitter-wasm/wasm";
  const grammars = ["typescript", "tsx", "javascript", "python", "go", "rust"];
  mkdirSync("dist/parsers");
  copyFileSync(join(source, "tree-sitter.js"), "dist/parsers/tree-sitter.cjs");
  for (const name of ["tree-sitter", ...grammars.map((grammar) => `tree-sitter-${grammar}`)])
    copyFileSync(join(source, `${name}.wasm`), `dist/parsers/${name}.wasm`);
  writeFileSync("dist/parsers/LICENSES.txt", licencesOf([source]));
}

await buildCli();
const { replySchemas } = await import("./reply-schemas.js");
writeFileSync("dist/cli/replies.json", JSON.stringify(replySchemas()));
copyParsers();
await buildDashboard();
await build({
  ...shared,
  entryPoints: { "model-thread": "runtime/memory/model-thread.ts" },
  format: "esm",
  outdir: "dist/cli",
  outExtension: { ".js": ".mjs" },
  packages: "external",
});
await build({
  ...shared,
  entryPoints: ["index.ts", "effect.ts", "agent-sdk.ts", "testing.ts"],
  format: "esm",
  splitting: true,
  outdir: "dist/lib",
  plugins: [octokitApart],
  packages: "external",
});

const tsc = join(dirname(fileURLToPath(import.meta.resolve("typescript/package.json"))), "bin/tsc");
execFileSync(process.execPath, [tsc, "--project", "tsconfig.types.json"], { stdio: "inherit" });
(await import("./describe-client.js")).describeClient("dist/types/api/client");
