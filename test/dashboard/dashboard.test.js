import { expect, test } from "vitest";
import { describeInBrowser } from "../support/dashboard.js";
import { fakeClaudeProject } from "../support/fake-claude.js";
import { gitProject } from "../support/git-project.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const MARKUP = `<img src=x onerror="document.title='owned'"><b>bold</b>`;

describeInBrowser("the dashboard", (open) => {
  test("shows a real swarm as it works, and approving a gate lets it go on", async () => {
    const project = scratchProject();
    await project.add("Lay the foundation");
    const gated = await project.add("Raise the walls", { labels: ["phase:build"] });
    await project.client.gates.create("inspection", { phaseTo: "build" });
    const { page, press, sees, region } = await open(project, "/now");
    await sees("No swarm is running");

    project.swarm("-n", "2", "--exec", `echo pouring concrete; ${untilNote("go")}`);
    await sees("pouring concrete", region("Workers"));
    project.note("go");
    await sees("1 of 2 tasks done");
    await region("Timeline")
      .getByRole("link", { name: /Lay the foundation: succeeded/ })
      .waitFor();

    await page.keyboard.press("1");
    await page.getByLabel("Your name").fill("the inspector");
    await press("Approve gate");
    await sees("Nothing waits for you");
    await until(async () => (await project.task(gated)).status === "done");
    expect((await project.client.gates.get("inspection")).approvedBy).toBe("the inspector");
  });

  test("opens a failed run with its cause, checks and conversation, all as text, and retries it", async () => {
    const project = fakeClaudeProject(
      `init(); say(env.TX_TASK_TITLE); call("1", "make all"); answer("1", "no rule to make", true); report(); result();`,
    );
    const id = await project.add(MARKUP, { verify: "echo two tests failed; false" });
    await project.drain("--max-attempts", "1");
    const { page, press, sees, region } = await open(project, "/attention");

    await page.getByRole("link", { name: "See the run" }).click();
    await sees(/Failed after .*: verify failed/);
    await sees(/^\$ echo two tests failed; false\s+two tests failed/, region("Checks"));
    await sees(MARKUP, region("Transcript"));
    await page.getByText("failed · Bash: make all").click();
    await sees("no rule to make");
    expect(await page.locator("main img, main b").count()).toBe(0);

    await page.reload();
    await sees(/verify failed/);
    await page.goBack();
    await press("Retry");
    await until(async () => (await project.task(id)).status === "ready");
  });

  test("settles a question, a review, a decision and a stuck claim, and cancels a run", async () => {
    const project = gitProject();
    const [asking, reviewed, stuck] = [
      await project.add("Ask"),
      await project.add("Write"),
      await project.add("Stuck"),
    ];
    await project.client.claims.claim(stuck, "gone");
    await project.client.tasks.ask(asking, "Which port?");
    const decision = await project.client.decisions.add({ content: "Use one port" });
    await project.drain("--land", "review", "--exec", "echo a new line > new.txt");
    const { page, url, press, sees, item } = await open(project, "/attention");

    await page.getByLabel("Your answer").fill("8080");
    await page.keyboard.press("Enter");
    await page.getByText("What it changes").click();
    await sees("+a new line");
    await press("Approve and land");
    await until(async () => (await project.task(reviewed)).status === "done");
    await press("Approve", item("decision"));
    await press("Release");
    await sees("Nothing waits for you");
    await until(async () => (await project.task(stuck)).claimedBy === null);
    expect([
      (await project.task(asking)).questions[0].answer,
      (await project.client.decisions.show(decision.id)).status,
      project.read("new.txt"),
    ]).toEqual(["8080", "approved", "a new line\n"]);

    project.swarm("--exec", `echo first; ${untilNote("more")}; echo second; sleep 600`);
    await page.goto(`${url}/runs/${(await project.running())[0].id}`);
    await sees(/^first$/, page.locator(".conversation"));
    project.note("more");
    await sees(/^first\s+second$/, page.locator(".conversation"));
    await press("Cancel run");
    await sees(/Stopped after .*: cancelled/);
  });

  test("creates, edits, finds and explains a task by keyboard, on a phone in the dark", async () => {
    const project = scratchProject();
    const { page, url, sees, region } = await open(project, "/tasks", {
      viewport: { width: 360, height: 700 },
      colorScheme: "dark",
    });
    await sees("tx import plan.md");
    const blocker = await project.add(`Dig ${"deep".repeat(40)}`);

    await page.keyboard.press("n");
    await page.getByLabel("Title").waitFor();
    await page.keyboard.type("Plant a tree");
    for (const _ of ["description", "check", "blockers"]) await page.keyboard.press("Tab");
    await page.keyboard.type(`${blocker}\n`);
    await sees(/This task waits for its blocker Dig/);

    await page.getByRole("link", { name: "Edit" }).press("Enter");
    await page.getByLabel("Score").fill("7");
    await page.getByLabel("Waits for").fill("");
    await page.keyboard.press("Enter");
    await sees("Nothing holds it back");
    expect((await project.client.tasks.list())[0]).toMatchObject({
      title: "Plant a tree",
      score: 7,
      blockedBy: [],
    });

    await page.keyboard.press("3");
    await sees(/^Dig/, region("Ready to run"));
    await page.keyboard.press("/");
    await page.keyboard.type("plant");
    await page.getByText(/^Dig/).waitFor({ state: "detached" });
    expect(page.url()).toBe(`${url}/tasks?q=plant`);

    for (const path of ["/", "/now", "/queue", "/tasks", `/tasks/${blocker}`, "/graph", "/runs", "/memory"]) {
      await page.goto(url + path);
      await page.locator("main :is(.panel, .card):not(:has(.loading))").first().waitFor();
      expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360);
    }
    expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe(
      "rgb(15, 18, 24)",
    );
  });

  test("asks for a token, approves a proposed learning, and searches memory", async () => {
    const project = scratchProject({ env: { TX_EMBEDDING_MODEL: "none" } });
    await project.add("Work");
    await project.drain("--exec", "echo worked");
    await project.json(
      "learning:extract",
      "--exec",
      `echo '{"learnings":[{"content":"Caches are cold at dawn","confidence":0.5}]}'`,
    );
    const { page, press, sees, region } = await open(project, "/memory", { env: { TX_API_KEY: "made-up" } });

    await page.getByLabel("Token").fill("made-up");
    await press("Sign in");
    await press("Approve", region("Proposed"));
    await sees("Caches are cold", region("Latest learnings"));
    await page.getByLabel("Search learnings").fill("cache");
    await sees(/relevance 0\.\d\d/, region("Results"));
  });

  test("reads and draws only a part of a large project, and of a large transcript", async () => {
    const project = scratchProject();
    const tasks = Array.from({ length: 2000 }, (_, index) => ({
      id: `t${index}`,
      title: `Task ${index}`,
      after: index ? [`t${index >> 1}`] : [],
    }));
    await project.client.plans.import("list.json", { text: JSON.stringify(tasks) });
    project.write(
      ".tx/big.jsonl",
      Array.from(
        { length: 5000 },
        (_, index) => `${JSON.stringify({ text: `Line ${index}. ${"é".repeat(500)}` })}\n`,
      ).join(""),
    );
    const run = await project.client.runs.create({ agent: "mine", transcriptPath: "big.jsonl" });
    const { page, url, press, sees } = await open(project, "/graph");

    await sees("the nearest 150 of 2,000 tasks");
    expect([await page.locator(".node").count(), await page.locator(".graph path").count()]).toEqual([
      150, 149,
    ]);
    await page.goto(`${url}/tasks`);
    await sees("1,999");
    expect(await page.locator(".card").count()).toBe(31);

    await page.goto(`${url}/runs/${run.id}`);
    await sees("Line 4999.");
    const shown = await page.locator(".said").count();
    await press("Show earlier");
    await sees(`Line ${4999 - shown}.`);
    const numbers = (await page.locator(".speech").allTextContents()).map((text) => Number(/\d+/.exec(text)));
    expect([shown < 200, numbers]).toEqual([true, numbers.map((_, index) => 5000 - numbers.length + index)]);
  });
});
