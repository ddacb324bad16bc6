import type { Command, Commands } from "./command.js";
import { type ModuleName, moduleOf } from "./registry.js";

const LOADERS: Record<ModuleName, () => Promise<{ commands: Commands }>> = {
  tasks: () => import("./commands/tasks.js"),
  claims: () => import("./commands/claims.js"),
  graph: () => import("./commands/graph.js"),
  start: () => import("./commands/start.js"),
  workers: () => import("./commands/workers.js"),
  trace: () => import("./commands/trace.js"),
  runs: () => import("./commands/runs.js"),
  artifacts: () => import("./commands/artifacts.js"),
  report: () => import("./commands/report.js"),
  remedies: () => import("./commands/remedies.js"),
  landing: () => import("./commands/landing.js"),
  pins: () => import("./commands/pins.js"),
  messages: () => import("./commands/messages.js"),
  people: () => import("./commands/people.js"),
  specs: () => import("./commands/specs.js"),
  learnings: () => import("./commands/learnings.js"),
  sync: () => import("./commands/sync.js"),
  project: () => import("./commands/project.js"),
  serve: () => import("./commands/serve.js"),
  mcp: () => import("./commands/mcp.js"),
};

/** Any command's declaration, for help and the reference. */
export async function findCommand(name: string): Promise<Command | undefined> {
  const module = moduleOf(name);
  return module && (await LOADERS[module]()).commands[name];
}
