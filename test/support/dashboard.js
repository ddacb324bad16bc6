import { afterAll, beforeAll, describe, expect, onTestFinished } from "vitest";
import { BROWSER, launchBrowser } from "./browser.js";
import { startServer } from "./server.js";

/** A suite that needs a browser. Its body is given the way to open a project's dashboard. */
export function describeInBrowser(name, body) {
  describe.skipIf(!BROWSER)(`${name}${BROWSER ? "" : " (skipped: there is no Chromium)"}`, () => {
    let browser;
    beforeAll(async () => {
      browser = await launchBrowser();
    });
    afterAll(() => browser.close());
    body((...args) => open(browser, ...args));
  });
}

/** A test fails if its page throws, breaks its own security policy, or asks anything of another server. */
async function open(browser, project, path = "/", { env, ...options } = {}) {
  const { url } = await startServer(project, { env });
  const page = await browser.newPage(options);
  const [faults, called, confirmations] = [[], [], []];
  page.setDefaultTimeout(45_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => (request.url().startsWith(url) ? called : faults).push(request.url()));
  page.on("dialog", (dialog) => (confirmations.shift() === false ? dialog.dismiss() : dialog.accept()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });

  await page.goto(url + path);
  return {
    page,
    url,
    press: (name, within = page) => within.getByRole("button", { name, exact: true }).click(),
    sees: (text, within = page) => within.getByText(text).first().waitFor(),
    region: (name) => page.getByRole("region", { name, exact: true }),
    item: (kind, title = "") => page.getByRole("article", { name: new RegExp(`^${kind}: ${title}`) }),
    /** How often the page has called an operation. */
    callsOf: (name) => called.filter((one) => one.endsWith(`/operations/${name}`)).length,
    /** Says no to the next request for confirmation. The others get a yes. */
    declineNext: () => confirmations.push(false),
  };
}
