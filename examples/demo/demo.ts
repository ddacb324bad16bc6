// A real five-worker swarm in a temporary git repository. Its agents are scripted, so it needs no key.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { PLAN } from "./plan.js";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const cli = here("../../dist/cli/tx.cjs");
const cwd = mkdtempSync(join(tmpdir(), "tx-demo-"));

// Nothing of the user's own tx project or git settings reaches the demo's.
const inherited = Object.entries(process.env).filter(([name]) => !/^(TX_(DB|RUN_ID)$|GIT_)/.test(name));
const env = { ...Object.fromEntries(inherited), GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };

function quietly(program: string, ...args: string[]): string {
  return execFileSync(program, args, { cwd, env, encoding: "utf8" });
}

function show(name: "tx" | "git" | "node", ...args: string[]): void {
  console.log(`\n$ ${name} ${args.join(" ")}`);
  const [program, first] = {
    tx: [process.execPath, [cli]],
    git: ["git", ["--no-pager"]],
    node: [process.execPath, []],
  }[name] as [string, string[]];
  execFileSync(program, [...first, ...args], { cwd, env, stdio: [0, 1, 1] });
}

mkdirSync(join(cwd, ".tx"));
writeFileSync(join(cwd, "README.md"), "# tally\n\n");
writeFileSync(
  join(cwd, ".tx/config.toml"),
  `[worker]
agent = "scripted"
idle_timeout = "5s"
retry_delay = "500ms"

[agents.scripted]
command = ${JSON.stringify(process.execPath)}
args = ${JSON.stringify(["--import", import.meta.resolve("tsx"), here("agent.ts")])}
format = "jsonl"
`,
);
quietly("git", "init", "--quiet", "--initial-branch=main");
quietly("git", "config", "user.name", "tx demo");
quietly("git", "config", "user.email", "demo@example.com");
quietly("git", "add", "README.md");
quietly("git", "commit", "--quiet", "--message", "Start tally");

const ids = new Map<string, string>();
for (const { key, title, after = [], verify } of PLAN) {
  const options = [
    ...after.flatMap((blocker) => ["--blocked-by", ids.get(blocker) ?? ""]),
    ...(verify ? ["--verify", verify] : []),
  ];
  ids.set(key, JSON.parse(quietly(process.execPath, cli, "add", title, ...options, "--json")).id);
}

console.log(`Five workers will build a small program from ${PLAN.length} tasks in ${cwd}.
The agents are scripts and call no model. On purpose, one hangs, one crashes, one fails its check
and two conflict. The supervision, the checks and the merging are real.`);

show("tx", "worker", "start", "-n", "5", "--drain");
show("git", "log", "--oneline");
show("node", "tally.js", "sample.txt");
console.log(`\nTo look around: cd ${cwd} && node ${cli} trace list`);
show("tx", "report");
