import type { Executor } from "../execute/executor.js";
import type { Supervision } from "../supervisor/supervision.js";

/** Any swarm can launch a change's reviewer, whatever does its own tasks. It gets none of that one's arguments. */
export async function reviewerFor({ project, settings: own }: Supervision, agent: string): Promise<Executor> {
  const [{ loadConfig }, { agentExecutor }] = await Promise.all([
    import("../settings/config.js"),
    import("../execute/agent.js"),
  ]);
  const settings = { ...own, agent, exec: undefined, model: undefined, fallback: [] };
  return agentExecutor(project.root, loadConfig(project), settings);
}
