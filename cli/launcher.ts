import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { Script } from "node:vm";
import { type Route, route } from "./route.js";

// The `tx` program. It loads the one bundle that holds the command, and nothing else.

const asked = route(process.argv.slice(2));
const path = `${__dirname}/${asked.module}.cjs`;

// Compiling takes as long as the rest of a quick command, so V8's bytecode is kept beside the bundle,
// where the folder allows it. V8 refuses bytecode that another version made.
// It holds only what its first use ran, so flags that run other code have their own.
const flags = ["--help", "-h", "--claim", "--next"].filter((flag) => asked.argv.includes(flag));
const cacheName = asked.module === "help" ? "help" : [...asked.words, ...flags].join("-").replace(":", "-");
const cachePath = `${__dirname}/${cacheName}.${process.versions.node}-${process.arch}.cache`;
const cachedData = attempt(() => readFileSync(cachePath));
// The build leaves only ASCII in a bundle, so there is nothing to decode.
const script = new Script(`(function(module,require,__filename){${readFileSync(path, "latin1")}\n})`, {
  filename: path,
  cachedData,
});

if (!cachedData || script.cachedDataRejected) {
  process.once("exit", (code) => {
    if (code !== 0) return;
    attempt(() => {
      writeFileSync(`${cachePath}.${process.pid}`, script.createCachedData(), { flush: true });
      renameSync(`${cachePath}.${process.pid}`, cachePath);
    });
  });
}

const loaded = { exports: {} as { main(route: Route): void } };
script.runInThisContext()(loaded, require, path);
loaded.exports.main(asked);

function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
