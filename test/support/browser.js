import { chromium } from "playwright-core";
import { findProgram } from "../../workers/find-program.js";

/** The path of a Chromium, if there is one. */
export const BROWSER = [process.env.TX_TEST_BROWSER, "chromium", "chromium-browser", "google-chrome"]
  .map((name) => name && findProgram(name, "/"))
  .find(Boolean);

export function launchBrowser() {
  const quiet = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
  ];
  return chromium.launch({ executablePath: BROWSER, args: quiet });
}
