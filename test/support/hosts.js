import { inject, onTestFinished } from "vitest";
import { withRepository } from "./git-project.js";
import { freshSchema, openLink } from "./postgres.js";
import { scratchProject } from "./project.js";

/** Projects on one PostgreSQL schema, each a host of its own. With `linked`, each reaches it by a link that can be cut. */
export async function hostsOf(names, { linked = false, url = freshSchema(inject("postgres")) } = {}) {
  const hosts = [];
  for (const name of names) {
    const link = linked ? await openLink(url) : undefined;
    if (link) onTestFinished(link.close);
    // They share their notes, and the test's own client is never cut off.
    const env = { TX_HOST: name, TX_DB: link?.url ?? url, ...(hosts[0] && { NOTES: hosts[0].env.NOTES }) };
    hosts.push({ ...scratchProject({ url, env }), link });
  }
  return hosts;
}

/** The same, each with its own clone of a bare remote, which `origin` runs git in. */
export async function clonesOf(names, options) {
  const [first, ...others] = (await hostsOf(names, options)).map((host) => withRepository(host));
  const remote = `${first.base}/remote.git`;
  first.git("clone", "--quiet", "--bare", ".", remote);

  for (const { git } of [first, ...others]) {
    git("remote", "add", "origin", remote);
    git("fetch", "--quiet", "origin");
    git("reset", "--quiet", "--hard", "origin/main");
  }
  const origin = (...args) => first.git("--git-dir", remote, ...args);
  return { hosts: [first, ...others], origin, remote };
}
