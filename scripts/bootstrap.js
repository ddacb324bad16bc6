// @ts-check
// Installs and builds whatever is missing or out of date, so that each npm script works on a fresh clone.
// Arguments name further packages to install.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** @param {string} folder */
function install(folder) {
  const stamp = join(folder, "node_modules/.tx-installed");
  const lock = readFileSync(join(folder, "package-lock.json"));
  // A compiled addon belongs to one version of Node.
  const wanted = createHash("sha256").update(lock).update(process.versions.modules).digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  // An install that is interrupted is right for no lock file.
  rmSync(stamp, { force: true });

  // `npm install` keeps what is already right, which spares compiling SQLite again. And `npm ci` refuses a lock
  // file that lacks another platform's optional packages, as the agents' does.
  const isClean = folder === "." && !existsSync("node_modules");
  const command = isClean ? ["ci"] : ["install", "--no-save"];
  console.error(`Installing ${join(folder, "node_modules")}, which can take a few minutes.`);
  execFileSync("npm", [...command, "--include=dev"], { cwd: folder, stdio: ["ignore", 2, 2] });
  if (folder === "." && !addonLoads())
    execFileSync("npm", ["rebuild", "better-sqlite3"], { stdio: ["ignore", 2, 2] });
  writeFileSync(stamp, wanted);
}

/** @returns {boolean} */
function addonLoads() {
  try {
    execFileSync(process.execPath, ["-e", 'new (require("better-sqlite3"))()'], { stdio: "ignore" });
    return true;
  } catch {
    return false;
  }
}

/** @returns {boolean} */
function isBuilt() {
  const builtAt = statSync("dist/types/index.d.ts", { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = ["cli", "dashboard", "api", "runtime", "workers", "transcripts", "core"].flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((path) => join(folder, path)),
  );
  return [
    ...sources,
    "index.ts",
    "effect.ts",
    "agent-sdk.ts",
    "testing.ts",
    "package.json",
    "scripts/build.js",
    "scripts/reply-schemas.ts",
    "scripts/type-schemas.ts",
    "scripts/describe-client.ts",
  ].every((path) => statSync(path).mtimeMs < builtAt);
}

for (const folder of [".", ...process.argv.slice(2)]) install(folder);
if (!isBuilt()) execFileSync(process.execPath, ["scripts/build.js"], { stdio: ["ignore", 2, 2] });
