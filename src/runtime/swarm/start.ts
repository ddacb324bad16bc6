import type { Workspace } from "../../core/workspace.js";
import type { SwarmEvent } from "../events.js";
import type { Executor } from "../execute/executor.js";
import { type Hooks, hookExecutor } from "../execute/hook.js";
import type { Settings } from "../settings/options.js";
import { resolveSettings } from "../settings/resolve.js";
import { Supervision } from "../supervision.js";
import { obeyAbort, obeySignals } from "./signals.js";
import { Swarm, type SwarmSummary } from "./swarm.js";

export interface SwarmPlan {
  name: string;
  settings: Partial<Settings>;
  /** With none, agents are launched as the settings and the project's config say. */
  hooks?: Omit<Hooks, "name">;
  agentArgs?: readonly string[];
  /** With none, the process's own signals stop the swarm. */
  signal?: AbortSignal;
  onEvent?: (event: SwarmEvent) => void;
}

/** Runs a swarm to its end. */
export async function runSwarm(
  workspace: Workspace,
  plan: SwarmPlan,
): Promise<SwarmSummary & { drain: boolean }> {
  const { settings, executor } = plan.hooks ? withHooks(plan, plan.hooks) : await withAgents(plan, workspace);
  const swarm = new Swarm(
    new Supervision(workspace, settings, plan.onEvent ?? (() => {})),
    executor,
    plan.name,
  );

  const release = plan.signal ? obeyAbort(swarm, plan.signal) : obeySignals(swarm);
  return { ...(await swarm.run().finally(release)), drain: settings.drain };
}

interface Means {
  settings: Settings;
  executor: Executor;
}

function withHooks({ name, settings }: SwarmPlan, hooks: Omit<Hooks, "name">): Means {
  // Silence says nothing about a function, unless its author asks for a limit.
  return {
    settings: resolveSettings({ idleTimeoutMs: Infinity }, settings),
    executor: hookExecutor({ ...hooks, name }),
  };
}

async function withAgents(plan: SwarmPlan, { project }: Workspace): Promise<Means> {
  const [{ loadConfig }, { agentExecutor }, { Roster }] = await Promise.all([
    import("../settings/config.js"),
    import("../execute/agent.js"),
    import("../execute/roster.js"),
  ]);
  const { agentArgs = [] } = plan;
  const config = loadConfig(project);
  const settings = resolveSettings(config.worker, plan.settings);
  const roster = new Roster(config.agents, settings, project.root, agentArgs.length > 0);
  return { settings, executor: agentExecutor(roster, settings, agentArgs) };
}
