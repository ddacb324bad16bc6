// @ts-check
// Builds dist/: the CLI, the library and its type declarations.
import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });

/** @type {import("esbuild").BuildOptions} */
const shared = {
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  logLevel: "warning",
};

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
 * The CLI is split into chunks that load on demand, with its dependencies inside. esbuild splits only ES
 * modules, and Node starts CommonJS faster, so each chunk is then converted.
 */
async function buildCli() {
  const { outputFiles = [], metafile } = await build({
    ...shared,
    entryPoints: { tx: "src/cli/main.ts", lifeline: "src/workers/processes/lifeline-main.ts" },
    outdir: "dist/cli",
    outExtension: { ".js": ".cjs" },
    plugins: [leanCommander],
    metafile: true,
    write: false,
  });

  mkdirSync("dist/cli", { recursive: true });
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, {
      format: "cjs",
      platform: "node",
      target: "node20",
      supported: { "dynamic-import": false },
      define: { "import.meta.url": "__moduleUrl" },
      minifyWhitespace: true,
      minifySyntax: true,
    });
    const shebang = path.endsWith("/tx.cjs") ? "#!/usr/bin/env node\n" : "";
    const url = text.includes("import.meta.url")
      ? 'const __moduleUrl=require("node:url").pathToFileURL(__filename).href;'
      : "";
    writeFileSync(path, `${shebang}"use strict";${url}${code}`);
  }
  chmodSync("dist/cli/tx.cjs", 0o755);
  writeFileSync("dist/cli/LICENSES.txt", licencesOf(Object.keys(metafile?.inputs ?? {})));
}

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
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), "utf8").trim() : ""}\n`;
  });
  return notices.join(`\n${"-".repeat(80)}\n\n`);
}

await buildCli();
await build({ ...shared, entryPoints: ["src/index.ts"], outdir: "dist/lib", packages: "external" });

const tsc = join(dirname(fileURLToPath(import.meta.resolve("typescript/package.json"))), "bin/tsc");
execFileSync(process.execPath, [tsc, "--project", "tsconfig.types.json"], { stdio: "inherit" });
