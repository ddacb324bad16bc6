/** What one launch of an agent needs beyond its profile. */
export interface Turn {
  prompt: string;
  promptFile: string;
  /** What followed `--` on the command line. */
  extraArgs: readonly string[];
  /** What has the agent treat a task's folder as it treats the project: codex's flags, or claude's settings. */
  inherited?: { args?: readonly string[]; settings?: Record<string, unknown> };
  /** The run-scoped MCP server. Without one, the agent is only being asked something, and may only read. */
  server?: { command: string; args: string[]; envNames: string[] };
  model?: string;
  /** The conversation to continue. */
  resume?: string;
  budgetUsd?: number;
  /** Set when it runs in a terminal, in its own interface: the file to which claude's hooks append. */
  hooksFile?: string;
}
