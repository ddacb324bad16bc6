import { join } from "node:path";
import { filesIn, foldersIn } from "../../transcripts/files.js";
import { processTable } from "../../workers/processes/table.js";
import { ROOT, scratchProject } from "../support/project.js";
import { linesOf } from "../support/wait.js";
import { startModel } from "./model-server.js";

export const AGENTS = ["claude", "codex"];

/** A scratch project whose claude and codex are the real ones, with made-up keys and a scripted model. */
export async function realProject(script) {
  const model = await startModel(script);
  const project = scratchProject({
    env: {
      ANTHROPIC_API_KEY: "made-up",
      ANTHROPIC_BASE_URL: model.url,
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
      CLAUDE_CODE_MAX_RETRIES: "0",
      DISABLE_AUTOUPDATER: "1",
      DISABLE_TELEMETRY: "1",
      DISABLE_ERROR_REPORTING: "1",
      MOCK_API_KEY: "made-up",
    },
  });
  project.env.PATH = `${join(ROOT, "test/agents/node_modules/.bin")}:${project.env.PATH}`;

  // The scratch user's own settings. tx has no part in pointing codex at the model.
  project.write(
    "../home/.codex/config.toml",
    `model = "mock-model"
model_provider = "mock"
check_for_update_on_startup = false
analytics.enabled = false
feedback.enabled = false
features.plugins = false

[model_providers.mock]
name = "mock"
base_url = "${model.url}/v1"
env_key = "MOCK_API_KEY"
wire_api = "responses"
request_max_retries = 0
stream_max_retries = 0
`,
  );
  return { ...project, model, historyHolds: (text) => historyHolds(project.home, text) };
}

/** Agents write their conversations out a moment after the fact, and can resume only what is on disk. */
function historyHolds(home, text) {
  // In a sandbox, a conversation is kept beside its task's folder.
  return [".claude/projects", ".codex/sessions", ".local/state/tx/worktrees"]
    .flatMap((folder) => filesUnder(join(home, folder)))
    .flatMap((path) => (path.endsWith(".jsonl") ? linesOf(path) : []))
    .some((line) => line.includes(text) && isMessage(line));
}

/** A recursive `readdir` fails when a folder goes meanwhile, as an agent's locks do. */
function filesUnder(folder) {
  return [...filesIn(folder), ...foldersIn(folder).flatMap(filesUnder)];
}

/** claude notes the start of a call at once, ahead of the messages that led to it. */
function isMessage(line) {
  return !line.startsWith('{"type":"call-started"');
}

/** Every process that has the run's id in its environment. */
export function processesOf(runId) {
  return processTable.marked(processTable.list(), { tag: `TX_RUN_ID=${runId}`, outputs: [] });
}

/** A script that takes these steps in order, by how many tool results the conversation holds. */
export function inOrder(...steps) {
  return (turn) => {
    const step = steps[turn.results] ?? { say: "Finished." };
    return typeof step === "function" ? step(turn) : step;
  };
}

export const REPORT = { tx: ["tx_done", { summary: "It is done." }] };
