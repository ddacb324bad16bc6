import { expect, test } from "vitest";
import { describeInBrowser } from "../support/dashboard.js";
import { gitProject, WRITE_OWN_FILE } from "../support/git-project.js";
import { scratchProject, untilNote } from "../support/project.js";
import { until } from "../support/wait.js";

const FAIL = "echo 'Error: no database'; echo 'Error: no database' >&2; exit 1";
const PHONE = { viewport: { width: 360, height: 700 } };

describeInBrowser("the dashboard's report", (open) => {
  const becomes = (project, id, status) => until(async () => (await project.task(id)).status === status);

  test("is the opening page, shows and reverts what landed, and starts afresh once marked as read", async () => {
    const project = gitProject({ "query.sql": "-- old\nSELECT 1;\n" });
    const id = await project.add("Tidy the query");
    await project.drain("--exec", "printf '<b>new</b>\\nSELECT 1;\\n' > query.sql");
    const { page, url, press, sees, region, declineNext, callsOf } = await open(project);

    await sees("Tidy the query", region("Landed"));
    await region("Timeline")
      .getByRole("link", { name: /Tidy the query: succeeded/ })
      .waitFor();
    await page.reload();
    await sees("Tidy the query", region("Landed"));
    await press("Mark as read");
    await sees("Nothing has landed in this stretch");

    await page.getByRole("link", { name: "Last day" }).click();
    await region("Landed").getByText("Tidy the query").first().click();
    await sees("1 file changed");
    expect([
      await page.locator(".diff .removed").allTextContents(),
      await page.locator(".diff .added").allTextContents(),
    ]).toEqual([["--- old"], ["+<b>new</b>"]]);

    declineNext();
    await press("Revert");
    await press("Revert");
    await until(() => project.git("show", "main:query.sql") === "-- old\nSELECT 1;");
    await region("Landed").locator(".is-reverted").waitFor();
    expect(callsOf("tasks.revert")).toBe(1);

    await page.goto(`${url}/tasks/${id}`);
    await press("Start afresh", region("Try it again"));
    await becomes(project, id, "ready");
  });

  test("lists a task that is due until its time is moved, and says until when another is held back", async () => {
    const project = scratchProject();
    const id = await project.add("Ship it", { due: "2h" });
    await project.add("Announce it", { notBefore: "3d" });
    const { press, sees, region, item } = await open(project);

    await sees("held back until", region("Left"));
    await item("due", "Ship it").getByRole("textbox").fill("2999-01-01T00:00Z");
    await press("Move due time");
    await sees("Nothing waits for you");
    expect((await project.task(id)).due).toBe("2999-01-01T00:00:00.000Z");
  });

  test("retries one failure with a note that its agent gets, and the others of its kind together", async () => {
    const project = scratchProject();
    const ids = [await project.add("One"), await project.add("Two"), await project.add("Three")];
    await project.add("Later", { blockedBy: [ids[0]] });
    await project.drain("--max-attempts", "1", "--exec", FAIL);
    const { page, press, sees, item } = await open(project, "/", PHONE);

    const group = item("failure", "3 tasks failed alike");
    await sees("Error: no database", group);
    await sees("holds up 1 task", group);
    await group.getByText("What is held up").click();
    await sees("Later", group);
    await group.getByText("Two", { exact: true }).click();
    await group
      .getByRole("listitem")
      .getByLabel("A note for the next attempt")
      .fill("Start the database first");
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    await page.keyboard.press("Enter");
    await becomes(project, ids[1], "ready");
    await project.drain("--exec", 'cat > "$NOTES/prompt"');
    expect(project.notes("prompt").join("\n")).toContain("Start the database first");

    await press("Retry all 2");
    for (const id of [ids[0], ids[2]]) await becomes(project, id, "ready");
  });

  test("cancels a task, and then what waits for it", async () => {
    const project = scratchProject();
    const broken = await project.add("Broken");
    const later = await project.add("Later", { blockedBy: [broken] });
    await project.drain("--max-attempts", "1", "--exec", FAIL);
    const first = await project.add("Unwanted");
    const second = await project.add("Unwanted too", { blockedBy: [first] });
    const { page, url, press, item } = await open(project);

    await press("Cancel task", item("failure"));
    await item("cancelled", "Broken").waitFor();
    expect((await project.task(later)).status).not.toBe("cancelled");
    await press("Cancel what waits for it");
    await becomes(project, later, "cancelled");

    await page.goto(`${url}/tasks/${first}`);
    await press("Cancel with dependents");
    for (const id of [first, second]) await becomes(project, id, "cancelled");
  });

  test("answers a question by the button of a choice", async () => {
    const project = scratchProject();
    const id = await project.add("Serve");
    await project.json(
      "ask",
      "--task",
      id,
      "Which **port**?",
      "--choice",
      "2",
      "--choice",
      "<i>1</i>",
      "--choice",
      "1",
    );
    const { press, item } = await open(project);

    expect(await item("question").locator("strong").textContent()).toBe("port");
    await press("<i>1</i>");
    await becomes(project, id, "ready");
    expect((await project.task(id)).questions[0].answer).toBe("<i>1</i>");
  });

  test("takes Enter for no verdict on a decision or a review", async () => {
    const project = gitProject();
    const reviewed = await project.add("Write");
    await project.drain("--land", "review", "--exec", WRITE_OWN_FILE);
    const { id } = await project.client.decisions.add({ content: "Use one port" });
    const { press, item, callsOf } = await open(project);

    for (const kind of ["review", "decision"]) {
      await item(kind).getByRole("textbox").fill("Looks good");
      await item(kind).getByRole("textbox").press("Enter");
    }
    await press("Approve", item("decision"));
    await item("decision").waitFor({ state: "detached" });
    expect(
      ["decisions.reject", "decisions.approve", "reviews.reject", "reviews.approve"].map(callsOf),
    ).toEqual([0, 1, 0, 0]);
    expect((await project.client.decisions.show(id)).status).toBe("approved");

    await press("Send back");
    await becomes(project, reviewed, "ready");
  });

  test("lists the queue with each change's diff, until it lands", async () => {
    const project = gitProject();
    const held = await project.add("Held");
    await project.drain("--land", "review", "--exec", WRITE_OWN_FILE);
    await project.add("Slow", { verify: untilNote("checked") });
    project.swarm("--drain", "--exec", WRITE_OWN_FILE);
    const { press, sees, region } = await open(project, "/queue");

    await region("Being checked and landed").getByText("Slow", { exact: true }).click();
    await sees("+Slow");
    project.note("checked");
    await region("Being checked and landed").waitFor({ state: "detached" });

    await region("Waiting for review").getByText("Held", { exact: true }).click();
    await sees("+Held");
    await press("Approve and land");
    await sees("Nothing waits to land");
    await becomes(project, held, "done");
  });

  test("shows work in a pull request as waiting, with the way to merge it", async () => {
    const project = gitProject();
    await project.add("Proposed");
    await project.drain("--land", "review", "--exec", WRITE_OWN_FILE);
    const request = { branch: "b", number: 7, url: "https://example.com/pull/7", heard: [] };
    await project.sql(`UPDATE changes SET request = '${JSON.stringify(request)}'`);
    await project.sql("UPDATE runs SET reason = 'proposed'");
    const { page, sees, region, item } = await open(project);

    await sees("gh pr merge 7", item("review"));
    await region("Timeline").locator(".bar.is-review").waitFor();
    expect(await item("review").getByRole("button").allTextContents()).toEqual(["Send back"]);
    expect((await project.tx("report", "--format", "html")).stdout).toContain('<i class="waiting"');

    await page.keyboard.press("5");
    await region("Waiting for review").getByText("Proposed", { exact: true }).click();
    await sees(request.url);
    expect(await region("Waiting for review").getByRole("button").allTextContents()).toEqual([
      "Send back",
      "Cancel task",
    ]);
  });

  test("does not draw a review that rejected the work as done", async () => {
    const project = scratchProject();
    await project.add("Rejected");
    await project.drain("--exec", "true");
    await project.sql("UPDATE runs SET reason = 'rejected'");
    const { region } = await open(project);

    await region("Timeline").locator(".bar.is-failed").waitFor();
    expect((await project.tx("report", "--format", "html")).stdout).toContain('<i class="failed"');
  });

  test("charts cost and tasks, and keeps a long night short", async () => {
    const project = scratchProject();
    const tasks = Array.from({ length: 60 }, (_, index) => ({ id: `t${index}`, title: `Task ${index}` }));
    await project.client.plans.import("list.json", { text: JSON.stringify(tasks) });
    await project.drain("-n", "4", "--exec", "true");
    await project.sql("UPDATE runs SET cost_usd = 0.25");
    await project.sql(
      "UPDATE tasks SET completed_at = completed_at - 3 * 86400000 WHERE title LIKE 'Task 1_'",
    );
    const { page, press, sees, region } = await open(project);
    const chart = (name) => page.getByRole("figure", { name });

    await sees("$15.00 in 24 hours", chart("Cost"));
    await sees("50 tasks in 24 hours", chart("Tasks done"));
    await press("30 days");
    await sees("60 tasks in 30 days", chart("Tasks done"));
    const heights = await chart("Tasks done")
      .locator("rect:not(.slot)")
      .evaluateAll((bars) => bars.map((bar) => bar.getBBox().height).filter(Boolean));
    expect(heights[0] / heights.reduce((sum, height) => sum + height)).toBeCloseTo(10 / 60);

    expect(await region("Landed").getByRole("listitem").count()).toBe(10);
    await press("Show 10 more of 60");
    await region("Landed").getByRole("listitem").nth(19).waitFor();
  });
});
