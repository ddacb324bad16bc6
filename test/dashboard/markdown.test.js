import { expect, test } from "vitest";
import { describeInBrowser } from "../support/dashboard.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { scratchProject } from "../support/project.js";

// Each address is a port of loopback, and the suite fails if the page asks for one.
const ELSEWHERE = "http://127.0.0.1:9";
const TEXT = `# Plan

Some **bold** and \`code\`, in README.md & <u>more</u>.

3. three
4. four

| Name | Size |
|---|--:|
| ${"wide".repeat(40)} | 1 |

\`\`\`html
<script>document.title = "ran"</script>
\`\`\`

<script>document.title = "ran"</script>
<img src="${ELSEWHERE}/raw.png" onerror="document.title = 'ran'">

![a picture](${ELSEWHERE}/picture.png) [![a badge](${ELSEWHERE}/badge.png)](${ELSEWHERE}/build)
![inline](data:image/png;base64,AAAA) [mail](mailto:me@example.com) ${ELSEWHERE}/bare
[script](javascript:alert(1)) [spelt](JaVa&#115;cript:alert(1)) [path](/api/status) [host](//127.0.0.1:9) [app](vscode://file/x)`;

describeInBrowser("Markdown in the dashboard", (open) => {
  test("is drawn with no HTML, script or image, and links only to the web and to mail", async () => {
    const project = scratchProject();
    const id = await project.add("Read", { description: TEXT });
    const { page, sees, region } = await open(project, `/tasks/${id}`, {
      viewport: { width: 360, height: 700 },
    });
    const shown = region("Description").locator(".markdown");
    const all = (selector, read) => shown.locator(selector).evaluateAll(read);

    await sees("README.md & <u>more</u>.", shown);
    await sees(`<img src="`, shown);
    expect(
      await all("*", (nodes) => [...new Set(nodes.map((node) => node.localName))].sort().join(" ")),
    ).toBe("a br code h3 li ol p pre span strong table tbody td th thead tr");
    expect(await all("a", (links) => links.map((link) => [link.textContent, link.href]))).toEqual([
      [`${ELSEWHERE}/raw.png`, `${ELSEWHERE}/raw.png`],
      ["a picture", `${ELSEWHERE}/picture.png`],
      ["a badge", `${ELSEWHERE}/build`],
      ["mail", "mailto:me@example.com"],
      [`${ELSEWHERE}/bare`, `${ELSEWHERE}/bare`],
    ]);
    expect(await shown.locator("ol").getAttribute("start")).toBe("3");
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });

  test("keeps every word of a text that nests without end, or defines a link", async () => {
    const project = scratchProject();
    const stars = "*".repeat(40_000);
    const id = await project.add("Read", { description: `${stars}deep${stars}\n\n[note]: unseen` });
    const { region } = await open(project, `/tasks/${id}`);

    expect(await region("Description").locator(".markdown > p").first().textContent()).toBe("deep");
    expect(await region("Description").locator(".markdown > p").last().textContent()).toBe("[note]: unseen");
  });

  test("is used for what an agent says, and not for what its tools print", async () => {
    const project = fakeClaudeProject(
      `init(); say("It is **ready**"); call("1", "ls"); answer("1", "__init__.py"); report(); result();`,
    );
    await project.add("Work");
    await project.drain();
    const { page, sees, region } = await open(project, `/runs/${(await project.runs())[0].id}`);

    expect(await region("Transcript").locator(".speech strong").textContent()).toBe("ready");
    await page.getByText("Bash: ls").click();
    await sees("__init__.py");
  });
});
