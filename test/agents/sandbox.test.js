import { describe, expect, test } from "vitest";
import { withRepository } from "../support/git-project.js";
import { HAS_SANDBOX } from "../support/sandbox.js";
import { isAlive, until } from "../support/wait.js";
import { projectFor } from "./acp-project.js";
import { flagsFor, interactiveProject } from "./interactive-project.js";
import { inOrder, processesOf, REPORT, realProject } from "./real-project.js";

/** Only a sandbox has the variable. */
const WORK = { shell: 'test -S "$TX_SOCKET" && echo made > made.txt' };

const confined = ({ model }) => ["--sandbox", "--allow-host", new URL(model.url).host];

/** For each agent: the user's settings, a way to have them set a variable for its shell, and where they are inside. */
const SETTINGS = {
  claude: {
    file: ".claude/settings.json",
    withMotto: () => JSON.stringify({ env: { MOTTO: "heeded" } }),
    inside: "$CLAUDE_CONFIG_DIR/settings.json",
  },
  codex: {
    file: ".codex/config.toml",
    withMotto: (text) => `${text}\n[shell_environment_policy.set]\nMOTTO = "heeded"\n`,
    inside: "$CODEX_HOME/config.toml",
  },
};

describe.skipIf(!HAS_SANDBOX)("in the sandbox, the real", () => {
  test.each(Object.entries(SETTINGS))(
    "%s lands a task, and heeds the user's settings but cannot write them",
    async (agent, { file, withMotto, inside }) => {
      const meddle = `for file in "${inside}" "$HOME/${file}"; do
        echo "# changed" >> "$file" || mv "$file" "$file.old" || test ! -s "$file" || echo "kept $MOTTO"
      done > settings.txt`;
      const project = await interactiveProject(inOrder(WORK, { shell: meddle }, REPORT));
      const path = `../home/${file}`;
      const settings = withMotto(project.has(path) && project.read(path));
      project.write(path, settings);
      const id = await project.add("Make a file", { verify: "test -f made.txt" });

      const { code, stdout } = await project.drain(...flagsFor(agent, "headless"), ...confined(project));

      expect(code, stdout).toBe(0);
      expect(project.files()).toEqual(["README.md", "made.txt", "settings.txt"]);
      expect(project.read("settings.txt")).toBe("kept heeded\nkept heeded\n");
      expect(project.read(path)).toBe(settings);
      expect(await project.runs(id)).toMatchObject([{ summary: "It is done.", usage: { inputTokens: 400 } }]);
    },
  );

  test.each([
    ["claude", "tmux"],
    ["codex", "pty"],
  ])("%s lands a task in its own interface, in %s", async (agent, mode) => {
    const project = await interactiveProject(inOrder(WORK, REPORT));
    const id = await project.add("Make a file");

    const { code } = await project.drain(...flagsFor(agent, mode), ...confined(project));

    expect(code, (await project.tx("run", "peek", id)).stdout).toBe(0);
    expect(project.files()).toEqual(["README.md", "made.txt"]);
    expect(await project.runs(id)).toMatchObject([{ summary: "It is done.", usage: { inputTokens: 300 } }]);
  });

  test.each(["claude", "gemini", "copilot", "pi"])(
    "%s mends a failed check in the same conversation",
    async (agent) => {
      const mend = ({ text }) => (text.includes("made.txt is missing") ? WORK : { say: "Finished." });
      const script = inOrder({ shell: "echo draft > draft.txt" }, REPORT, mend, REPORT);
      const project = withRepository(
        await (agent === "claude" ? realProject(script) : projectFor(agent, script)),
      );
      const id = await project.add("Mend", {
        verify: 'test -f made.txt || { echo "made.txt is" "missing"; false; }',
      });

      const { code, stdout } = await project.drain("--agent", agent, ...confined(project));

      expect(code, stdout).toBe(0);
      const [first, second] = await project.runs(id);
      expect([first.reason, second.conversationId]).toEqual(["verify_failed", first.conversationId]);
      expect(second.usage.inputTokens).toBe(300);
      expect(project.files()).toEqual(["README.md", "draft.txt", "made.txt"]);
    },
  );

  test("claude resumes its conversation after its supervisor is sent SIGKILL", async () => {
    const steps = inOrder(WORK, { shell: "node -e 'setTimeout(()=>{},600e3)'" }, REPORT);
    const project = await interactiveProject(steps);
    const id = await project.add("Survive");
    const flags = ["--agent", "claude", ...confined(project)];
    const swarm = project.swarm(...flags);
    await until(() => project.historyHolds("setTimeout"));
    const family = processesOf((await project.running())[0].id);
    expect(family.length).toBeGreaterThanOrEqual(3);

    swarm.child.kill("SIGKILL");
    await until(() => !family.some(({ pid }) => isAlive(pid)), 10_000);
    await swarm.ended;
    expect((await project.drain(...flags)).code).toBe(0);

    const [first, second, ...more] = await project.runs(id);
    expect(first).toMatchObject({ status: "cancelled", reason: "orphaned" });
    expect(second).toMatchObject({ status: "completed", conversationId: first.conversationId });
    expect(more).toEqual([]);
    expect(project.files()).toEqual(["README.md", "made.txt"]);
    expect(first.usage.inputTokens + second.usage.inputTokens).toBe(100 * project.model.turns.length);
  });
});
