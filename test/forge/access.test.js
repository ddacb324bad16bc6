import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { apiUrlOf, hostOf, readRemote } from "../../workers/forge/github/address.js";
import { connect } from "../../workers/forge/github/connect.js";
import { CLI, scratchProject } from "../support/project.js";
import { setting } from "./setting.js";

/** A `gh` that, like the real one, prefers a token in its environment to those that it has stored. */
function withGh(project, stored = {}) {
  const cases = Object.entries(stored).map(([host, token]) => `${host}) echo ${token};;`);
  const script = `#!/bin/sh
    given="$GH_ENTERPRISE_TOKEN$GH_TOKEN$GITHUB_TOKEN"
    if [ -n "$given" ]; then echo "$given"; exit; fi
    case "$4" in ${cases.join(" ")} *) exit 1;; esac`;
  project.write("../bin/gh", script, 0o755);
  return { PATH: join(project.base, "bin") };
}

test.each([
  ["https://github.com/a/b", "github.com", "a/b"],
  ["https://user:secret@GitHub.com/a/b.c.git/", "github.com", "a/b.c"],
  ["git@github.com:a/b.git", "github.com", "a/b"],
  ["github.com:/a/b", "github.com", "a/b"],
  ["ssh://git@ssh.github.com:443/a/b.git", "github.com", "a/b"],
  ["ssh://git@git.example.com:2222/a/b", "git.example.com", "a/b"],
  ["https://git.example.com:8443/a/b.git", "git.example.com:8443", "a/b"],
  ["https://github.com@git.example.com/a/b", "git.example.com", "a/b"],
  ["https://github.com/a/b/c", "github.com", undefined],
  ["/srv/a/b.git", undefined, undefined],
  ["../a:b/c", undefined, undefined],
  ["file:///a/b", undefined, undefined],
])("the remote %s is read", (url, host, repository) => {
  expect(readRemote(url)).toEqual({ host, repository });
});

test.each([
  ["github.com", "https://api.github.com"],
  ["acme.ghe.com", "https://api.acme.ghe.com"],
  ["api.example.com:8443", "https://api.example.com:8443/api/v3"],
])("%s has its API at %s", (host, url) => {
  expect([apiUrlOf(host), hostOf(url)]).toEqual([url, host]);
});

describe("the token", () => {
  test("comes from GH_TOKEN or from gh, and stays out of the environment", async () => {
    const { project, hub, open } = await setting();
    await (await open({ GITHUB_TOKEN: "", GH_TOKEN: `${hub.token}\n` })).requireWriteAccess();
    const forge = await open({
      GITHUB_TOKEN: "",
      ...withGh(project, { [new URL(hub.url).host]: hub.token }),
    });
    await forge.requireWriteAccess();
    expect(inspect([process.env, forge], { depth: 9 })).not.toContain(hub.token);
  });

  test("of the environment is not for a host that only the remote names", async () => {
    const project = scratchProject();
    const env = { GITHUB_TOKEN: "made-up", GH_ENTERPRISE_TOKEN: "made-up" };
    const remote = "https://127.0.0.1:8443/a/b.git";
    await expect(connect(remote, { env: { ...env, ...withGh(project) } })).rejects.toMatchObject({
      code: "unauthorized",
      hint: expect.stringContaining("GITHUB_API_URL"),
    });
    const client = await connect(remote, {
      env: { ...env, ...withGh(project, { "127.0.0.1:8443": "its-own" }) },
    });
    expect(client.repository).toBe("a/b");
  });

  test("is refused unless it may write, and nothing is opened to find out", async () => {
    const { hub, open } = await setting();
    const tried = async (changes) => {
      Object.assign(hub, { mayPush: true, mayOpen: true, scopes: "repo" }, changes);
      return (await open()).requireWriteAccess().catch(({ code, message }) => `${code}: ${message}`);
    };
    expect(await tried({ mayPush: false })).toMatch(/^forbidden.*may not write there/);
    expect(await tried({ scopes: "public_repo, gist" })).toMatch(/^forbidden.*`repo` scope/);
    expect(await tried({ scopes: undefined, mayOpen: false })).toMatch(/^forbidden.*pull requests/);
    hub.fault(/check-runs/, 403);
    expect(await tried({ scopes: undefined })).toMatch(/^forbidden.*read checks/);
    expect(await tried({ scopes: undefined })).toBeUndefined();
    expect(hub.requests).toEqual([]);
  });
});

test.each([
  [{ GITHUB_TOKEN: "" }, "there is no token"],
  [{ GITHUB_TOKEN: "secret\nsecret" }, "GITHUB_TOKEN holds"],
  [{ GITHUB_REPOSITORY: "" }, "no remote whose URL"],
  [{ GITHUB_REPOSITORY: "a/.." }, "GITHUB_REPOSITORY is not"],
  [{ GITHUB_API_URL: "http://me:secret@127.0.0.1" }, "GITHUB_API_URL is not"],
])("%j is refused with a hint, and no secret", async (changes, message) => {
  const usual = { GITHUB_API_URL: "http://127.0.0.1", GITHUB_REPOSITORY: "a/b", GITHUB_TOKEN: "secret" };
  const env = { PATH: "/nonexistent", ...usual, ...changes };
  const error = await connect("https://me:secret@127.0.0.1/nothing", { env }).catch((thrown) => thrown);
  expect(error).toMatchObject({ message: expect.stringContaining(message), hint: expect.any(String) });
  expect(inspect(error)).not.toContain("secret");
});

test("Octokit is in no bundle but its own", () => {
  const holders = readdirSync(dirname(CLI)).filter(
    (file) =>
      file.endsWith("js") && readFileSync(join(dirname(CLI), file), "utf8").includes("octokit-request.js"),
  );
  expect(holders).toEqual(["octokit.cjs"]);
});
