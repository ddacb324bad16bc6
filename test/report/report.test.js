import MarkdownIt from "markdown-it";
import { expect, test } from "vitest";
import { parseTime } from "../../core/time.js";
import { runWorker } from "../../index.js";
import { scratchProject } from "../support/project.js";
import { txInTerminal } from "../support/terminal.js";

const work = (project, execute, options) =>
  runWorker({ ...project.where, execute, drain: true, maxAttempts: 1, concurrency: 8, ...options });
const succeed = async () => ({ success: true });
const titles = (entries) => entries.map(({ title }) => title);

async function onTerminal(project, ...args) {
  const terminal = txInTerminal(project, args, { columns: 80, rows: 50 });
  await terminal.ended;
  return terminal;
}

test("it starts where a person last looked, and neither a swarm nor a script is a person", async () => {
  const project = scratchProject();
  await project.add("First");
  await project.tx("worker", "start", "--drain", "--exec", "true");
  await project.tx("report");
  expect(titles((await project.json("report")).landed)).toEqual(["First"]);

  expect((await onTerminal(project, "report")).text()).toContain("First");
  expect((await onTerminal(project, "report")).text()).toMatch(/nothing landed.*Nothing has run since/s);
  expect((await onTerminal(project, "report", "--all")).text()).toContain("First");

  await project.add("Second");
  await work(project, succeed);
  expect(titles((await project.json("report")).landed)).toEqual(["Second"]);
  expect(titles((await project.json("report", "--since", "1h")).landed)).toEqual(["Second", "First"]);
});

test("two hundred tasks fit a screen of 80 columns, and --all has every one", async () => {
  const project = scratchProject();
  const words = "alpha beta gamma delta epsilon zeta eta theta".split(" ");
  const ids = [];
  for (let at = 0; at < 200; at++)
    ids.push(await project.add(`Task ${at} ${"with a long title ".repeat(6)}`, { score: at }));
  for (const id of ids.slice(0, 9)) await project.client.tasks.ask(id, "Well? ".repeat(100));
  await work(project, async ({ score }) =>
    score % 5 === 0
      ? { success: false, error: `it broke\nError: no ${words[score % 8]} ${"here ".repeat(40)}` }
      : succeed(),
  );

  const { emulator, text } = await onTerminal(project, "report");
  const whole = (await project.tx("report", "--all", "--since", "1h")).stdout;

  expect(emulator.buffer.active.length).toBeLessThanOrEqual(51);
  expect(text()).toMatch(/Needs you \(9\).*Failed \(38\).*Landed \(153\)/s);
  expect(ids.filter((id) => !whole.includes(id))).toEqual([]);
});

test("what is left is counted once, by what it waits for", async () => {
  const project = scratchProject();
  const [failing, cancelled] = [await project.add("Failing"), await project.add("Cancelled")];
  await project.client.tasks.cancel(cancelled);
  await work(project, async () => ({ success: false, error: "no" }));
  const phase = await project.add("Phase", { blockedBy: [failing] });
  await project.add("In the phase", { parentId: phase });
  await project.add("In vain", { blockedBy: [cancelled] });
  const parent = await project.add("Parent");
  await project.add("Later", { blockedBy: [await project.add("Child", { parentId: parent })] });

  const { left, waiting, failed } = await project.json("report");

  expect(Object.fromEntries(left.map(({ kind, count }) => [kind, count]))).toEqual({
    runnable: 1,
    held_up: 3,
    blocked: 1,
    parent: 1,
  });
  expect(left[0]).toMatchObject({ cause: "ready, but no swarm is running", command: "tx worker start" });
  expect(failed[0].holdsUp).toHaveLength(2);
  expect(waiting[0]).toMatchObject({
    kind: "cancelled",
    id: cancelled,
    command: `tx cancel ${cancelled} --cascade`,
  });
});

test("a swarm that ends early says why in the report, and notify is told of every end", async () => {
  const project = scratchProject();
  project.write(".tx/config.toml", `[worker]\nnotify = 'cat >> "$NOTES/told"'\n`);
  for (const title of ["One", "Two"]) await project.add(title);

  await project.drain("--exec", "true", "--max-runs", "1");
  await project.drain("--exec", "true");

  expect((await project.json("report")).incidents).toMatchObject([
    { kind: "swarm", cause: expect.stringContaining("ended early") },
  ]);
  expect(project.notes("told").map((line) => JSON.parse(line))).toMatchObject([
    { kind: "swarm", title: "The swarm has stopped", command: "tx report" },
    { kind: "swarm", title: "The swarm has ended", message: expect.stringContaining("1 done, 0 failed") },
  ]);
});

test("an agent's text stays text in every format", async () => {
  const project = scratchProject();
  const hostile =
    '\x1b]0;owned\x07 <img src=x onerror=alert(1)> ![i](http://example.com/i.png) @someone `a`` **b** "q"';
  const [asking] = [
    await project.add(`Asks ${hostile}`),
    await project.add(`Fails ${hostile}`),
    await project.add(hostile),
  ];
  await project.client.tasks.ask(asking, `# ${hostile}`, { choices: [hostile] });
  await work(project, async ({ title }) =>
    title.startsWith("Fails")
      ? { success: false, error: `${hostile}\nError: \`\`\`\nError: </pre><script>alert(1)</script>` }
      : { success: true, output: hostile },
  );

  const printed = {};
  for (const format of ["text", "markdown", "html"])
    printed[format] = (await project.tx("report", "--format", format)).stdout;
  const rendered = new MarkdownIt({ html: true, linkify: true }).render(printed.markdown);

  for (const output of Object.values(printed)) expect(output).not.toContain("\x1b");
  for (const page of [rendered, printed.html]) {
    expect(page).not.toMatch(/<(img|script|a) ?|<strong>b/);
    expect(page).toContain("onerror=alert(1)");
  }
  expect(rendered).not.toContain("@someone");
  expect(printed.html).not.toMatch(/title="[^"]*"q/);
});

test("a time is read as people write it, and anything else is refused", async () => {
  const now = new Date(2026, 2, 10, 8, 30).getTime();
  const read = (text) => new Date(parseTime(text, now));

  expect(read("90m")).toEqual(new Date(2026, 2, 10, 7, 0));
  expect(read("22:00")).toEqual(new Date(2026, 2, 9, 22, 0));
  expect(read("8:15")).toEqual(new Date(2026, 2, 10, 8, 15));
  expect(read("yesterday")).toEqual(new Date(2026, 2, 9));
  expect(read("2026-03-01")).toEqual(new Date(2026, 2, 1));
  expect(read("2026-03-01T22:00:00.000Z").toISOString()).toBe("2026-03-01T22:00:00.000Z");
  for (const text of ["soon", "12", "2026-02-30", "2026-13-01", "25:00"])
    expect(() => read(text)).toThrow("is not a time");

  const project = scratchProject();
  expect((await project.tx("report", "--format", "htm")).stderr).toContain("did you mean `html`");
  expect((await project.tx("report", "--human")).stdout).toBe("So far: nothing landed\n");
});
