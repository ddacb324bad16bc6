import { mkdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { registriesOf } from "../../workers/folders/lock-files.js";
import { Git } from "../../workers/git/git.js";
import { lendHome } from "../../workers/sandbox/agent-home.js";
import { readable, writable } from "../../workers/sandbox/enclosure.js";
import { isListed, mayReach, parseHostEntry } from "../../workers/sandbox/hosts.js";
import { arrange } from "../../workers/sandbox/policy.js";
import { seatbeltArguments } from "../../workers/sandbox/seatbelt.js";
import { toolsOnPath } from "../../workers/sandbox/tools.js";
import { gitProject } from "../support/git-project.js";
import { scratchProject } from "../support/project.js";

const list = (...entries) => entries.map(parseHostEntry);

describe("the rule on hosts", () => {
  test.each([
    ["example.com", "example.com", 443, true],
    ["example.com", "a.example.com", 443, false],
    ["*.example.com", "a.b.example.com", 443, true],
    ["*.example.com", "notexample.com", 443, false],
    ["Example.com:8443", "example.com", 443, false],
    ["*", "example.org", 22, true],
    ["*", "10.0.0.1", 443, false],
    ["example.com", "203.0.113.7", 443, false],
    ["localhost:5432", "127.0.0.1", 5432, true],
    ["[::1]:80", "::1", 80, true],
  ])("with %s, has %s:%s listed: %s", (entry, host, port, expected) => {
    expect(isListed(list(entry), host, port)).toBe(expected);
  });

  test.each([
    ...[
      "127.0.0.1",
      "127.9.9.9",
      "0.0.0.0",
      "10.1.2.3",
      "172.31.0.1",
      "192.168.1.1",
      "169.254.1.1",
      "100.64.0.1",
    ],
    ...["::1", "::", "fe80::1", "fd00::1", "::ffff:127.0.0.1", "::ffff:a00:1"],
  ])("keeps a listed name from leading to %s", (address) => {
    expect(mayReach(list("*", "example.com"), address, 443)).toBe(false);
  });

  test("lets one lead to a public address, or to a private one that is listed too", () => {
    const entries = list("10.0.0.0/8", "192.168.1.5:443");
    const reached = ["203.0.113.7", "2001:db8::1", "172.32.0.1", "10.9.9.9", "192.168.1.5", "192.168.1.6"];
    expect(reached.filter((address) => mayReach(entries, address, 443))).toEqual(reached.slice(0, -1));
  });

  test.each(["https://example.com", "a b", "example.com:99999", "10.0.0.0/33", "a.*.com", ""])(
    "has no entry %j",
    (entry) => {
      expect(parseHostEntry(entry)).toBeUndefined();
    },
  );

  test("takes registries from lock files, but no address and no link to a sponsor", async () => {
    const packages = {
      a: { resolved: "https://packages.example.com/a.tgz", funding: { url: "https://sponsor.example.com" } },
      b: { resolved: "http://127.0.0.1:4873/b.tgz" },
    };
    const project = gitProject({
      "package-lock.json": JSON.stringify({ packages }, null, 2),
      "tools/go.sum": "",
    });
    const hosts = await registriesOf(new Git({ cwd: project.dir }));
    expect(hosts.filter((host) => /example|127|golang/.test(host))).toEqual([
      "packages.example.com",
      "proxy.golang.org",
      "sum.golang.org",
    ]);
  });
});

describe("the paths in a sandbox", () => {
  const mounts = arrange([
    writable("/usr/src/app/out"),
    readable("/usr"),
    readable("/usr/local/bin"),
    { kind: "hidden", path: "/usr/src/app" },
    { kind: "hidden", path: "/usr/src/app/.git" },
    readable('/odd ") (allow default'),
  ]);

  test("each come after those that they lie in", () => {
    expect(mounts.map(({ kind, path }) => `${kind} ${path}`)).toEqual([
      "read /usr",
      "hidden /usr/src/app",
      "write /usr/src/app/out",
      'read /odd ") (allow default',
    ]);
  });

  test("are the same for sandbox-exec, as parameters of a policy that denies the rest", () => {
    const [flag, policy, ...rest] = seatbeltArguments(mounts, "/sockets");
    const ruleFor = (path) => {
      const name = /^-D(\w+)=/.exec(rest.find((word) => word.endsWith(`=${path}`)))[1];
      return policy
        .split("\n")
        .flatMap((line) => (line.includes(`"${name}"`) ? line.replace(/ \(subpath.*/, "") : []));
    };

    expect([flag, rest.at(-1), policy.split("\n")[1]]).toEqual(["-p", "--", "(deny default)"]);
    expect(policy).not.toContain("allow default");
    expect(["/usr", "/usr/src/app", "/usr/src/app/out"].map(ruleFor)).toEqual([
      ["(allow file-read* file-read-data", "(deny file-write*"],
      ["(deny file-read-data file-write*"],
      ["(allow file-read* file-read-data", "(allow file-write*"],
    ]);
    expect(policy.match(/remote ip "[^"]*"/g)).toEqual(['remote ip "localhost:*"']);
  });

  test("hold the tools on the PATH, and no login that lies beside them", () => {
    const { base, dir, write } = scratchProject();
    const files = [
      ".cargo/bin/cargo",
      ".cargo/credentials.toml",
      "node/bin/node",
      "node/lib/npm",
      ".local/share/keys",
      "x/node_modules/tool/cli.js",
    ];
    for (const file of files) write(`../user/${file}`, "");
    const at = (path) => join(base, "user", path);
    mkdirSync(at(".local/bin"));
    symlinkSync(at("x/node_modules/tool/cli.js"), at(".local/bin/tool"));

    const tools = toolsOnPath(
      dir,
      [at(".cargo/bin"), at("node/bin"), at(".local/bin"), dir, "/tmp", "."].join(":"),
    );
    expect(tools.filter((path) => base.startsWith(path) || path.startsWith(base)).sort()).toEqual(
      [".cargo/bin", ".local/bin", "node/bin", "node/lib", "x/node_modules"].map(at),
    );
  });
});

describe("--sandbox is refused before any agent starts", () => {
  async function refusal(project, ...flags) {
    const id = await project.add("One");
    const { code, stderr } = await project.drain("--exec", "touch ran", ...flags);
    expect([code, await project.runs(id)]).toEqual([1, []]);
    const { message, hint } = JSON.parse(stderr).error;
    return `${message}; ${hint}`;
  }

  test.each([
    ["No permissions to create new namespace", /Docker/],
    ["loopback: Failed RTM_NEWADDR: Operation not permitted", /Ubuntu.*bwrap-userns-restrict/],
  ])("where bwrap says %s", async (complaint, advice) => {
    const project = gitProject();
    project.write("../bin/bwrap", `#!/bin/sh\necho 'bwrap: ${complaint}' >&2; exit 1`, 0o755);
    project.env.PATH = `${project.base}/bin:${project.env.PATH}`;

    expect(await refusal(project, "--sandbox")).toMatch(advice);
    expect((await project.json("doctor")).checks.find(({ name }) => name === "sandbox").hint).toMatch(advice);
    project.write(".tx/config.toml", "[worker]\nsandbox = true\n");
    expect((await project.drain("--exec", "touch ran", "--no-sandbox")).code).toBe(0);
  });

  test.each([
    'read = ["~"]',
    'write = ["../home"]',
    'write = [".git/hooks"]',
    'read = ["link"]',
    'allow_hosts = ["example.com"]',
    'allow_env = ["TOKEN"]',
  ])("where a repository's config has %s", async (line) => {
    const project = gitProject();
    symlinkSync(project.home, join(project.dir, "link"));
    project.write(".tx/config.toml", `[sandbox]\nenabled = true\n${line}\n`);
    expect(await refusal(project)).toMatch(/may not widen.*--allow-/);
  });

  test("where tasks have no folders", async () => {
    expect(await refusal(gitProject(), "--sandbox", "--isolation", "none")).toContain(
      "needs a folder for each task",
    );
  });
});

test("an agent's home that the user has moved is lent at its usual place, with copies that follow no link", () => {
  const { dir, write, read } = scratchProject();
  for (const name of ["settings", "state", "other"]) write(`moved/${name}`, name);
  const home = {
    path: ".agent",
    source: join(dir, "moved"),
    settings: ["settings"],
    copied: ["state", "absent"],
  };
  const lend = () => lendHome(home, { folder: join(dir, "folder"), cwd: dir, env: {} }).mounts;

  const [own, ...others] = lend();
  const copy = join(own.source, "state");
  rmSync(copy);
  symlinkSync(join(dir, "moved/other"), copy);
  lend();

  expect(own.path).toBe(join(homedir(), ".agent"));
  expect(others).toEqual([readable(join(own.path, "settings"), join(dir, "moved/settings"))]);
  expect([readFileSync(copy, "utf8"), read("moved/other")]).toEqual(["state", "other"]);
});
