import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { txCommand } from "../../core/text/commands.js";
import { taskCommand } from "../../dashboard/format.js";
import { ROOT, scratchProject, withTxOnPath } from "../support/project.js";

const IDS = ["#12", `it's "$x" *; y`, "-x 1"];

describe.each(IDS)("a command that is suggested for the id %s", (id) => {
  test("works when pasted into a shell", async () => {
    const project = scratchProject();
    const env = withTxOnPath(project);
    const paste = async (command) => {
      const { code, stderr } = await project.run("sh", ["-c", command], { env }).ended;
      expect(code, `${command}: ${stderr}`).toBe(0);
      return (await project.task(id)).status;
    };
    const suggestedIn = (text) => /`(tx [^`]+)`/.exec(text)[1];
    const line = { op: "create", id, title: "Mend", status: "needs_review", ts: "2026-01-01T00:00:00Z" };
    project.write(".tx/tasks.jsonl", `${JSON.stringify(line)}\n`);
    await project.client.sync.import();

    expect(await paste(suggestedIn((await project.tx("why", "--", id)).stdout))).toBe("ready");

    await project.client.tasks.update(id, { status: "review" });
    const [{ command }] = await project.json("attention");
    expect(await paste(command)).toBe("done");

    const { hint } = await project.client.claims.claim(id, "me").catch((error) => error);
    expect(await paste(suggestedIn(hint))).toBe("ready");
  });

  test("is the same on the dashboard", () => {
    expect(taskCommand("review diff", id)).toBe(txCommand("review diff", [id]));
  });
});

test("no source writes a value straight into a suggested command", () => {
  const unquoted = String.raw`\\.tx( [a-z:-]+)+ \$\{`;
  const folders = ["api", "cli", "core", "dashboard", "runtime", "workers"];
  const script = 'grep -rnE "$0" "$@" | grep -v -e --status || true';
  expect(execFileSync("sh", ["-c", script, unquoted, ...folders], { cwd: ROOT, encoding: "utf8" })).toBe("");
});
