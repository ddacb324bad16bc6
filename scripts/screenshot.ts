// Runs the demo, and takes the README's picture of its report when it is over. It needs Chromium on the PATH.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { findProgram } from "../workers/find-program.js";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const browser = await chromium.launch({
  executablePath: findProgram("chromium", "/"),
  args: ["--disable-background-networking"],
});
const page = await browser.newPage({ viewport: { width: 1100, height: 850 } });

const demo = spawn(process.execPath, ["--import", "tsx", here("../examples/demo/demo.ts")], {
  stdio: ["ignore", "pipe", "inherit"],
});
const [opening] = await once(createInterface(demo.stdout), "line");
await once(demo, "close");
const server = spawn(process.execPath, [here("../dist/cli/tx.cjs"), "serve", "--port", "0", "--json"], {
  cwd: / in (.+)\.$/.exec(opening)?.[1],
});
try {
  const [announced] = await once(createInterface(server.stdout), "line");
  await page.goto(JSON.parse(announced).url);
  await page.locator("#landed summary").nth(1).click();
  await page.locator(".diff").waitFor();
  await page.mouse.move(0, 0);
  await page.screenshot({ path: here("../docs/dashboard.png") });
} finally {
  server.kill();
  await browser.close();
}
