import { resolve } from "node:path";
import { ValidationError } from "../../core/errors.js";
import type { Workspace } from "../../core/workspace.js";
import { requireModuleFile } from "../../workers/user-module.js";
import type { Executor } from "../execute/executor.js";
import { type Hooks, hookExecutor } from "../execute/hook.js";
import { Destination } from "../landing/destination.js";
import type { Settings } from "../settings/options.js";
import { resolveSettings } from "../settings/resolve.js";
import type { SwarmEvent } from "../supervisor/events.js";
import { type Perform, Supervision } from "../supervisor/supervision.js";
import type { SwarmSummary } from "./retire.js";
import { reviewerFor } from "./reviewers.js";
import { obeyAbort, obeySignals } from "./signals.js";
import { Swarm } from "./swarm.js";

export interface SwarmHost {
  name: string;
  /** With none, the process's own signals stop the swarm. */
  signal?: AbortSignal;
  onEvent?: (event: SwarmEvent) => void;
  perform?: Perform;
}

export interface SwarmPlan extends SwarmHost {
  settings: Partial<Settings>;
  /** With none, agents are launched as the settings and the project's config say. */
  hooks?: Omit<Hooks, "name">;
  agentArgs?: readonly string[];
  /** What serves `ctx.tx` for a module's hook, and `tx` in a sandbox. */
  perform: Perform;
  /** Used where neither the settings nor the config say. */
  defaults?: Partial<Settings>;
}

export type SwarmResult = SwarmSummary & { drain: boolean };

/** Runs a swarm to its end. */
export async function runSwarm(workspace: Workspace, plan: SwarmPlan): Promise<SwarmResult> {
  const { hooks, name, defaults = {}, agentArgs = [] } = plan;
  if (hooks) {
    // Silence says nothing about a function, unless its author asks for a limit.
    const settings = resolveSettings(defaults, { idleTimeoutMs: Infinity }, plan.settings);
    return runWith(workspace, plan, settings, hookExecutor({ ...hooks, name }));
  }

  const [{ loadConfig }, { agentExecutor }] = await Promise.all([
    import("../settings/config.js"),
    import("../execute/agent.js"),
  ]);
  const config = loadConfig(workspace.project);
  const settings = resolveSettings(defaults, config.worker, plan.settings);
  const { root } = workspace.project;
  if (settings.module) {
    if (settings.mode !== "headless")
      throw new ValidationError(`a module runs in a thread, and not in ${settings.mode}`, "leave out --mode");
    const { threadExecutor } = await import("../execute/thread.js");
    return runWith(
      workspace,
      plan,
      settings,
      await threadExecutor(workspace.project, resolve(root, settings.module), plan.perform),
    );
  }

  settings.retriever &&= resolve(root, settings.retriever);
  if (settings.retriever) requireModuleFile(settings.retriever, "retriever");
  return runWith(workspace, plan, settings, agentExecutor(root, config, settings, agentArgs));
}

export async function runWith(
  workspace: Workspace,
  host: SwarmHost,
  settings: Settings,
  executor: Executor,
): Promise<SwarmResult> {
  const isHook = !executor.launchesAgents && !executor.approvedTask;
  if (isHook && settings.sandbox)
    throw new ValidationError(
      "a hook or a module runs inside tx, where no sandbox can hold it",
      "run it with --exec, or pass --no-sandbox",
    );
  const supervision = new Supervision(workspace, settings, host.onEvent ?? (() => {}), host.perform);
  const reviewer = settings.reviewer && (await reviewerFor(supervision, settings.reviewer));
  const own = isHook ? limitsThatMissHooks(settings) : executor.warnings;
  const warnings = [...new Set([...own, ...(reviewer ? reviewer.warnings : [])])];
  const destination = await Destination.open(supervision, executor.launchesAgents);
  const swarm = new Swarm(supervision, { ...executor, warnings }, destination, host.name);

  const release = host.signal ? obeyAbort(swarm, host.signal) : obeySignals(swarm);
  return { ...(await swarm.run().finally(release)), drain: settings.drain };
}

function limitsThatMissHooks({ budget, maxTokens, maxMemory }: Settings): string[] {
  const limits = { "the budget": budget, "--max-tokens": maxTokens, "--max-memory": maxMemory };
  return Object.entries(limits).flatMap(([name, limit]) =>
    limit ? `${name} cannot be enforced for a hook or a module, whose use tx cannot measure` : [],
  );
}
