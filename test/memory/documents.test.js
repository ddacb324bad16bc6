import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { download } from "../../runtime/memory/documents/download.js";
import { read } from "../../runtime/memory/documents/read.js";
import { scratchProject } from "../support/project.js";
import { startServer } from "../support/server.js";
import { docx, KEYWORDS, paragraph, pdf, serve, zip } from "./documents.js";

const reading = (format, bytes, charset) =>
  read({ source: "it", format, bytes: Buffer.from(bytes), charset });
const contents = async (...args) => (await reading(...args)).note.sections.map(({ content }) => content);

const PROSE =
  "Tag the commit, push the tag, and wait for the pipeline to publish the package to the registry.";
const ARTICLE = `<h1>Runbook</h1><p>How the service is run, by whom, and what to do when it fails at night.
  <h2>Releasing<a href="#releasing">¶</a></h2><p>${PROSE}<pre>git tag v1\n  git push</pre>
  <h3>Limits</h3><table><tr><th>Plan<th>Builds<tr><td>Free<td>3</table>
  <h2>Backups</h2><p>They run nightly, &amp; are <b>kept</b> for a month, in two regions.<ul><li><p>One<li>Two</ul>`;
const MENU = '<a href="/">Home</a> <a href="/pricing">Pricing</a>';
const page = (content) =>
  `<!doctype html><title>Runbook | Acme</title><nav>${MENU}</nav><div class="sidebar">${MENU}</div>
  ${content}<script>track()</script><p hidden>Unseen</p><footer>Copyright Acme</footer>`;

describe("HTML", () => {
  test.each([
    ["is marked", `<main><div class="breadcrumbs">${MENU}</div>${ARTICLE}</main>`],
    ["is marked, beside comments", `<article>${ARTICLE}</article><div>Nice post!</div>`],
    ["has to be guessed", `<div>${MENU}</div><div id="a">${ARTICLE}</div>`],
  ])("gives the article by heading where it %s", async (_, content) => {
    expect(await contents("html", page(content))).toEqual([
      "Runbook\n\nHow the service is run, by whom, and what to do when it fails at night.",
      `Runbook › Releasing\n\n${PROSE}\n\n\`\`\`\ngit tag v1\n  git push\n\`\`\``,
      "Runbook › Releasing › Limits\n\nPlan | Builds\nFree | 3",
      "Runbook › Backups\n\nThey run nightly, & are kept for a month, in two regions.\n\n- One\n\n- Two",
    ]);
  });

  test("keeps a list of links that is no menu", async () => {
    expect(await contents("html", `<main><p class="toc">${MENU}<p id="protocols">${MENU}</main>`)).toEqual([
      "Home Pricing",
    ]);
  });

  test.each([
    ["Привет", '<meta charset="windows-1251"><p>\xcf\xf0\xe8\xe2\xe5\xf2'],
    ["日本", '<meta http-equiv=Content-Type content="text/html; charset=Shift_JIS"><p>\x93\xfa\x96\x7b'],
    ["Привет", '<meta charset="utf-8"><p>\xf0\xd2\xc9\xd7\xc5\xd4', "koi8-r"],
    ["“café”", "<meta charset=iso-8859-1><p>\x93caf\xe9\x94"],
    ["é", "\xef\xbb\xbf<meta charset=koi8-r><p>\xc3\xa9"],
    ["é", "<!-- <meta charset=koi8-r> --><p>\xc3\xa9"],
  ])("reads %s in the charset that is declared", async (text, bytes, charset) => {
    expect(await contents("html", Buffer.from(bytes, "latin1"), charset)).toEqual([text]);
  });
});

const sheet = (number, ...lines) => [["Acme handbook", 9, 760], ...lines, [`Page ${number}`, 9, 30]];
const HANDBOOK = [
  sheet(
    1,
    ["Handbook", 24, 700],
    ["Backups", 16, 660],
    ["Backups run nightly, and old back-", 11, 630],
    ["ups are read-", 11, 616],
    ["only.", 11, 602],
  ),
  sheet(2, ["They are kept for a month.", 11, 700], ["Restoring", 16, 660], ["Ask the caf\xe9.", 11, 630]),
  sheet(3),
  sheet(4, ["The end", 24, 400]),
];

test("a PDF gives its text by page and heading, without running heads, and names pages without text", async () => {
  expect(await reading("pdf", pdf(HANDBOOK))).toEqual({
    note: {
      sections: [
        { content: "Handbook › Backups\n\nBackups run nightly, and old backups are read-only.", page: 1 },
        { content: "Handbook › Backups\n\nThey are kept for a month.", page: 2 },
        { content: "Handbook › Restoring\n\nAsk the café.", page: 2 },
        { content: "The end\n\nThe end", page: 4 },
      ],
    },
    warning: "it has pages that are scanned or blank, and left out: 3",
  });
});

const POLICY = docx(
  paragraph("Policy", "Title"),
  paragraph("Leave 1", "TOC1"),
  paragraph("Leave", "H1"),
  "<w:p><w:del><w:r><w:delText>Twenty</w:delText></w:r></w:del><w:ins><w:r><w:t>Thirty</w:t></w:r></w:ins></w:p>",
  paragraph("Rates", "H2"),
  `<w:tbl><w:tr><w:tc>${paragraph("Sunday")}</w:tc><w:tc>${paragraph("&lt;double&gt;")}</w:tc></w:tr></w:tbl>`,
);

test("a DOCX gives its text by heading, without its contents page or what was struck out", async () => {
  expect(await contents("docx", POLICY)).toEqual([
    "Policy › Leave\n\nThirty",
    "Policy › Leave › Rates\n\nSunday | <double>",
  ]);
});

describe("tx memory add", () => {
  test("keeps a file's source and page, refreshes it, and leaves it out of a folder", async () => {
    const { json, tx, write, dir, add } = scratchProject(KEYWORDS);
    write("docs/a.md", "A note.");
    write("docs/Handbook.PDF", pdf(HANDBOOK));
    write("docs/policy.docx", POLICY);

    expect(await json("memory", "add", "docs")).toMatchObject({ added: ["docs/a.md"] });
    expect(await tx("memory", "add", "docs/Handbook.PDF", "docs/policy.docx")).toMatchObject({
      stdout: expect.stringContaining("2 added"),
      stderr: expect.stringContaining("left out: 3"),
    });
    const [before] = await json("learning:search", "month");
    expect(before).toMatchObject({ sourceRef: "docs/Handbook.PDF#page=2", notePath: "docs/Handbook.PDF" });

    write("docs/Handbook.PDF", pdf([sheet(0, ["A preface.", 11, 700]), ...HANDBOOK]));
    rmSync(join(dir, "docs/policy.docx"));
    expect((await tx("learning:drift")).stdout).toContain("tx memory add docs/Handbook.PDF");
    expect(await json("memory", "add", "docs/Handbook.PDF", "docs/policy.docx")).toMatchObject({
      changed: ["docs/Handbook.PDF"],
      removed: ["docs/policy.docx"],
    });
    expect(await json("learning:search", "month")).toMatchObject([{ id: before.id, stale: false }]);
    await json("context", await add("month"), "--inject");
    expect(readFileSync(join(dir, ".tx/context.md"), "utf8")).toContain("(docs/Handbook.PDF#page=3)");
  });

  test("fetches a URL, refreshes it, and drops it only by name", async () => {
    const { json, write, client } = scratchProject(KEYWORDS);
    const routes = {
      "/guide": ["", { location: "/v2" }, 302],
      "/v2": [page(`<main>${ARTICLE}<img src="/a.png"></main>`)],
    };
    const { url, requests } = await serve(routes);
    const guide = `${url}/guide`;

    expect(await json("memory", "add", `${guide}#backups`)).toMatchObject({ added: [guide] });
    expect(await json("learning:search", "regions")).toMatchObject([
      { sourceRef: guide, files: [], stale: false },
    ]);
    expect(requests).toEqual(["/guide", "/v2"]);

    routes["/v2"] = [routes["/v2"][0].replaceAll("Pricing", "Plans")];
    expect(await client.memory.add(guide)).toMatchObject({ unchanged: [guide] });
    routes["/v2"] = [routes["/v2"][0].replace("regions", "places")];
    expect(await client.memory.add(guide)).toMatchObject({ changed: [guide] });
    expect(await json("learning:search", "regions")).toEqual([]);

    write("a.md", "A note.");
    expect(await client.memory.add(".")).toMatchObject({ added: ["a.md"], removed: [] });
    expect(await client.memory.remove(".")).toEqual({ removed: ["a.md"] });
    expect(await json("memory", "rm", guide)).toEqual({ removed: [guide] });
  });

  const compound = (name) =>
    Buffer.concat([Buffer.from("d0cf11e0a1b11ae1", "hex"), Buffer.from(name, "utf16le")]);
  const MINCHO = `<< /Type /Font /Subtype /Type0 /BaseFont /M /Encoding /UniJIS-UCS2-H /DescendantFonts
    [<< /Type /Font /Subtype /CIDFontType0 /BaseFont /M /FontDescriptor << /FontName /M >> >>] >>`;
  const SCAN = deflateSync("612 0 0 792 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI");
  test.each([
    ["pdf", "has no text: it is scanned", pdf([SCAN])],
    ["pdf", "is encrypted", pdf(HANDBOOK, { isEncrypted: true })],
    ["pdf", "has Chinese, Japanese or Korean text", pdf(HANDBOOK, { font: MINCHO })],
    ["docx", "is encrypted", compound("EncryptedPackage")],
    ["docx", "is in the old format", compound("WordDocument")],
    ["docx", "is cut short", POLICY.subarray(0, 200)],
    ["docx", "main document part", zip({ "xl/workbook.xml": "<workbook/>" })],
    ["docx", "is empty", ""],
    ["html", "has no article", page('<div id="app"></div>')],
    ["html", "is binary", POLICY],
    [
      "markdown",
      "more text than the limit of 4 MB",
      Array.from({ length: 700_000 }, (_, at) => at).join(" "),
    ],
  ])("refuses a %s that %s", async (format, cause, bytes) => {
    await expect(reading(format, bytes)).rejects.toThrow(cause);
  });

  test("names a broken file, and indexes nothing", async () => {
    const { tx, json, write } = scratchProject(KEYWORDS);
    write("good.md", "A note.");
    write("cut.pdf", pdf(HANDBOOK).subarray(0, 300));

    expect(await tx("memory", "add", "good.md", "cut.pdf")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/cut\.pdf is a broken PDF file: Invalid PDF structure/),
    });
    expect(await json("memory", "list")).toEqual([]);
  });

  test("fetches nothing for a run, over HTTP, or from a URL of another kind", async () => {
    const project = scratchProject(KEYWORDS);
    const { url, requests } = await serve({ "/": [ARTICLE] });
    const run = await project.client.runs.create({ agent: "mine" });
    const { request } = await startServer(project);

    expect(
      (await project.start(["memory", "add", url], { env: { TX_RUN_ID: run.id } }).ended).stderr,
    ).toContain("a run may not");
    for (const path of ["/api/memory", "/api/operations/memory.add"])
      expect((await request("POST", path, { paths: [url.toUpperCase()] })).status).toBe(403);
    await expect(project.client.memory.add(url.replace("http", "ftp"))).rejects.toThrow(
      "only http and https",
    );
    await expect(project.client.memory.add(url.replace("//", "//ann:secret@"))).rejects.toThrow(
      /^the URL holds a user name or password$/,
    );
    expect(requests).toEqual([]);
  });
});

describe("a fetch", () => {
  test("knows a document by its bytes, then its type, then its name", async () => {
    const type = (name) => ({ "content-type": name });
    const routes = {
      "/1": [pdf(HANDBOOK), type("text/html")],
      "/2": [POLICY, type("application/octet-stream")],
      "/3.pdf": ["<p>Log in", type("Text/HTML; charset=KOI8-R")],
      "/4.md": ["# Note", {}],
    };
    const { url } = await serve(routes);
    expect(await Promise.all(Object.keys(routes).map((path) => download(url + path)))).toMatchObject([
      { format: "pdf" },
      { format: "docx" },
      { format: "html", charset: "KOI8-R" },
      { format: "markdown" },
    ]);
  });

  test.each([
    ["nothing at", undefined],
    ["HTTP 403", ["", {}, 403]],
    ["is image/png", ["x", { "content-type": "image/png" }]],
    ["redirects more than 5 times", ["", { location: "/" }, 307]],
    ["redirects to a URL that starts with data:", ["", { location: "data:text/html,x" }, 302]],
    ["limit of 32 MB", (response) => response.writeHead(200, { "content-length": 2 ** 30 }).write("x")],
    [
      "limit of 32 MB",
      (response) =>
        response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(Buffer.alloc(33 * 2 ** 20))),
    ],
    [
      "could not be fetched",
      (response) => response.writeHead(200, { "content-length": 99 }).write("x", () => response.destroy()),
    ],
  ])("fails with %j", async (cause, route) => {
    const { url } = await serve({ "/": route });
    await expect(download(url)).rejects.toThrow(cause);
  });

  test("follows a redirect to a private address only from another", async () => {
    let visits = 0;
    const inner = await serve({ "/": (response) => response.end(`<html>Visit ${++visits}`) });
    const location = inner.url.replace("127.0.0.1", "localhost");
    const { url } = await serve({ "/": ["", { location }, 302] });
    // Both servers are on loopback. Only the guard is told that they are elsewhere.
    const asIf = (outer, other) => ({ addressesOf: async (host) => (host === "localhost" ? other : outer) });
    const PUBLIC = "203.0.113.7";

    for (const address of ["127.0.0.1", "10.1.2.3", "::1", "::ffff:7f00:1"])
      await expect(download(url, undefined, asIf([PUBLIC], [PUBLIC, address]))).rejects.toThrow(
        `redirects to ${location}/, which is at the private address ${address}`,
      );
    expect(String((await download(url)).bytes)).toContain("Visit 1");
    expect(String((await download(url, undefined, asIf([PUBLIC], [PUBLIC]))).bytes)).toContain("Visit 2");
  });

  test("gives up on a body that never ends", async () => {
    const { url } = await serve({ "/": (response) => response.write("<p>") });
    await expect(download(url, undefined, { timeoutMs: 200 })).rejects.toThrow("it took more than 200ms");
  });
});
