import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { describeInBrowser } from "../support/dashboard.js";
import { PNG } from "../support/png.js";
import { scratchProject } from "../support/project.js";

const SCRIPT = `<script>localStorage.setItem("ran", "yes")</script>`;
const PAGE = `<!doctype html><h1>Drawn</h1>${SCRIPT}`;

describeInBrowser("artifacts in the browser", (open) => {
  test("are shown as images and text, and downloaded, behind a token too", async () => {
    const project = scratchProject();
    const id = await project.add("Draw it");
    for (const [name, content] of Object.entries({ "page.html": PAGE, "run.log": PAGE, "shot.png": PNG }))
      await project.client.artifacts.add(id, { name, content });
    const { page, url, press, sees, region } = await open(project, "/", { env: { TX_API_KEY: "made-up" } });
    await page.evaluate(() => sessionStorage.setItem("tx.token", "made-up"));
    const figure = (name) => page.getByRole("figure", { name });

    for (const path of ["/", `/tasks/${id}`]) {
      await page.goto(url + path);
      const image = region("Artifacts").getByRole("img", { name: "shot.png" });
      expect(await image.evaluate((element) => element.decode().then(() => element.naturalWidth))).toBe(1);
    }
    await figure("run.log").getByText("Its text").click();
    await sees(PAGE, figure("run.log"));
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      press("Download", figure("page.html")),
    ]);
    expect([download.suggestedFilename(), readFileSync(await download.path(), "utf8")]).toEqual([
      "page.html",
      PAGE,
    ]);
    expect(await page.evaluate(() => localStorage.getItem("ran"))).toBe(null);
  });

  test("never run as the dashboard, whatever they are named or taken for", async () => {
    const project = scratchProject();
    const id = await project.add("Write pages");
    const { page, url } = await open(project);
    const serve = async (name, content) =>
      `${url}/api/artifacts/${(await project.client.artifacts.add(id, { name, content })).id}/content`;
    const origin = () => page.evaluate(() => window.origin);

    const svg = `<svg xmlns="http://www.w3.org/2000/svg">${SCRIPT}</svg>`;
    for (const [name, content] of Object.entries({ "page.html": PAGE, "image.svg": svg })) {
      const address = await serve(name, content);
      const [download] = await Promise.all([
        page.waitForEvent("download"),
        page.evaluate((to) => location.assign(to), address),
      ]);
      expect(download.suggestedFilename()).toBe(name);
    }

    // The dashboard's own policy allows any script of its origin, so only the type keeps this one out.
    const script = await serve("code.js", 'localStorage.setItem("ran", "yes")');
    await expect(page.addScriptTag({ url: script })).rejects.toThrow();

    const disguised = await serve("page.png", PAGE);
    await page.goto(disguised);
    expect([await page.locator("body").textContent(), await origin()]).toEqual([PAGE, "null"]);
    await page.goto(await serve("both.html", Buffer.concat([PNG, Buffer.from(PAGE)])));
    expect([await page.locator("img").evaluate(({ naturalWidth }) => naturalWidth), await origin()]).toEqual([
      1,
      "null",
    ]);

    // Even drawn as a page, it has no script.
    const { headers } = await fetch(disguised);
    const other = await page.context().browser().newPage();
    await other.route(disguised, (route) =>
      route.fulfill({
        body: PAGE.replace("localStorage", 'document.title = "ran"; localStorage'),
        headers: {
          "content-security-policy": headers.get("content-security-policy"),
          "content-type": "text/html",
        },
      }),
    );
    await other.goto(disguised);
    expect([await other.locator("h1").textContent(), await other.title()]).toEqual(["Drawn", ""]);
    await other.close();

    await page.goto(url);
    expect(await page.evaluate(() => localStorage.getItem("ran"))).toBe(null);
  });
});
