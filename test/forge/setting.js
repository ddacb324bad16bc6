import { connect } from "../../workers/forge/github/connect.js";
import { GitHub } from "../../workers/forge/github/github.js";
import { gitProject } from "../support/git-project.js";
import { startGitHub } from "../support/github.js";

export const TEXT = { title: "Add a thing", body: "It adds a thing." };

/** A forge on the stand-in that retries at once, and a branch `work` with a commit on it. */
export async function setting({ signal, patience } = {}) {
  const project = gitProject();
  const hub = await startGitHub(project);
  hub.push("work", { "thing.txt": "a thing\n" });
  const open = async (env) =>
    new GitHub(
      await connect(hub.path, {
        env: { ...project.env, ...env },
        signal,
        patience: { timeoutMs: 60_000, retryMs: 1, limitMs: 5000, ...patience },
      }),
    );
  return { project, hub, open, forge: await open() };
}

/** The same, with that branch as request 1. */
export async function withRequest(options) {
  const found = await setting(options);
  found.hub.addRequest({ branch: "work", target: "main", ...TEXT });
  return found;
}
