import type { Commands } from "./command.js";

interface Module {
  names: string[];
  load(): Promise<{ commands: Commands }>;
}

const under = (group: string, names: string): string[] => names.split(" ").map((name) => `${group} ${name}`);

/** Which module has which commands, so that running one loads no other. */
export const MODULES: readonly Module[] = [
  {
    names: [
      ..."add list show update score reset delete done".split(" "),
      ...under("group-context", "set clear"),
    ],
    load: () => import("./commands/tasks.js"),
  },
  { names: ["ready", "claim", "claim:release", "claim:renew"], load: () => import("./commands/claims.js") },
  {
    names: [
      ..."block unblock children blockers blocking path tree why".split(" "),
      ...under("label", "assign unassign list"),
    ],
    load: () => import("./commands/graph.js"),
  },
  { names: ["worker start", "coordinator start"], load: () => import("./commands/start.js") },
  {
    names: [
      "status",
      ...under("worker", "list status stop pause resume scale"),
      ...under("coordinator", "stop status reconcile"),
    ],
    load: () => import("./commands/workers.js"),
  },
  { names: under("trace", "list show transcript stderr errors"), load: () => import("./commands/trace.js") },
  {
    names: [...under("trace", "heartbeat stalled reap"), "run cancel", "usage", "gc"],
    load: () => import("./commands/runs.js"),
  },
  { names: ["init", "mcp-server"], load: () => import("./commands/project.js") },
];

/** Other spellings, which help does not show. An alias of a group stands for all its commands. */
export const ALIASES: Readonly<Record<string, string>> = {
  "dep block": "block",
  "dep unblock": "unblock",
  "dep children": "children",
  "dep tree": "tree",
  "claim release": "claim:release",
  "claim renew": "claim:renew",
  "group-context:set": "group-context set",
  "group-context:clear": "group-context clear",
  "auto label": "label",
};

export const NAMES: readonly string[] = MODULES.flatMap((module) => module.names);

export async function loadCommand(name: string): Promise<Commands[string]> {
  const loaded = await MODULES.find((module) => module.names.includes(name))?.load();
  const command = loaded?.commands[name];
  if (!command) throw new Error(`the command ${name} is listed but not defined`);
  return command;
}
