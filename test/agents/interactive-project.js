import { withRepository } from "../support/git-project.js";
import { realProject } from "./real-project.js";

const CLAUDE_CONFIG = "../home/.claude.json";
const CODEX_CONFIG = "../home/.codex/config.toml";

export const MODES = ["headless", "tmux", "pty"];

/** A repository whose scratch user has been through the agents' first-run screens, and may have trusted it. */
export async function interactiveProject(script, { isTrusted = true, files } = {}) {
  const project = withRepository(await realProject(script), files);
  const { read, write } = project;
  write(
    CLAUDE_CONFIG,
    JSON.stringify({ hasCompletedOnboarding: true, customApiKeyResponses: { approved: ["made-up"] } }),
  );

  const configOf = (agent) => read(agent === "claude" ? CLAUDE_CONFIG : CODEX_CONFIG);
  /** Records trust in a path as each agent does. `more` goes into claude's entry. */
  const trust = (path, more) => {
    const config = JSON.parse(configOf("claude"));
    const projects = { ...config.projects, [path]: { hasTrustDialogAccepted: true, ...more } };
    write(CLAUDE_CONFIG, JSON.stringify({ ...config, projects }));
    write(CODEX_CONFIG, configOf("codex") + codexEntry(path));
  };
  const distrust = (path) => {
    const config = JSON.parse(configOf("claude"));
    delete config.projects[path];
    write(CLAUDE_CONFIG, JSON.stringify(config));
    write(CODEX_CONFIG, configOf("codex").replace(codexEntry(path), ""));
  };

  if (isTrusted) trust(project.dir);
  return { ...project, configOf, trust, distrust };
}

export function flagsFor(agent, mode) {
  return ["--agent", agent, "--mode", mode, "--grace", "1s", "--timeout", "60s", "--max-attempts", "1"];
}

function codexEntry(path) {
  return `\n[projects."${path}"]\ntrust_level = "trusted"\n`;
}
