const under = (group: string, names: string): string[] => names.split(" ").map((name) => `${group} ${name}`);

const LEARNING = "add search list show edit rm helpful approve drift embed".split(" ");
const CONSULTING = ["extract", "watch", "consolidate"];

/** The commands of each module in `commands/`. A module is built into a program of its own. */
export const MODULES = {
  tasks: [
    ..."add list show update score reset delete done".split(" "),
    ...under("group-context", "set clear"),
  ],
  claims: ["ready", "claim", "claim:release", "claim:renew"],
  graph: [
    ..."block unblock children blockers blocking path tree graph why".split(" "),
    ...under("label", "assign unassign list"),
  ],
  start: ["worker start", "coordinator start"],
  workers: [
    "status",
    ...under("worker", "list status stop pause resume scale"),
    ...under("coordinator", "stop status reconcile"),
  ],
  trace: under("trace", "list show transcript stderr errors"),
  runs: [
    ...under("trace", "heartbeat stalled reap"),
    ...under("run", "cancel peek say attach"),
    "usage",
    "gc",
  ],
  artifacts: under("artifact", "add list get rm"),
  report: ["report"],
  remedies: ["diff", "retry", "cancel", "revert"],
  landing: [
    ...under("verify", "set show run clear"),
    "queue",
    ...under("review", "list diff approve reject"),
    ...under("worktree", "list path clean"),
  ],
  pins: [
    ...under("pin", "set get list rm sync"),
    ...under("gate", "create approve revoke check status list rm"),
    ...under("guard", "set show clear"),
  ],
  messages: "send inbox ack ack:all outbox:pending outbox:gc wait".split(" "),
  people: "ask answer attention checkpoint handoff history restore".split(" "),
  specs: [
    ...under("decision", "add list pending show approve reject edit sync"),
    ...under("doc", "add list show link drift rm"),
    ...under("invariant", "list show"),
    ...under("spec", "gaps health"),
  ],
  learnings: [
    ...LEARNING.map((name) => `learning:${name}`),
    ..."recall context dedupe".split(" "),
    ...under("memory", "add list rm"),
  ],
  sync: [
    "import",
    "plan",
    "decompose",
    ...CONSULTING.map((name) => `learning:${name}`),
    "decision extract",
    ...under("sync", "export import status auto compact"),
  ],
  project: ["init", "doctor", "backup", "db copy", "compact", "completion"],
  mcp: ["mcp-server"],
  serve: ["serve"],
};

export type ModuleName = keyof typeof MODULES;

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
  "auto verify": "verify",
  "auto gate": "gate",
  "auto guard": "guard",
  "msg send": "send",
  "msg inbox": "inbox",
  "msg ack": "ack",
  "msg pending": "outbox:pending",
  "msg gc": "outbox:gc",
  learn: "learning:add",
  "memory context": "context",
  "memory search": "learning:search",
  ...Object.fromEntries([...LEARNING, ...CONSULTING].map((name) => [`learning ${name}`, `learning:${name}`])),
  "ack all": "ack:all",
  "outbox pending": "outbox:pending",
  "outbox gc": "outbox:gc",
};

export const NAMES: readonly string[] = Object.values(MODULES).flat();

export function moduleOf(name: string): ModuleName | undefined {
  return (Object.keys(MODULES) as ModuleName[]).find((module) => MODULES[module].includes(name));
}
