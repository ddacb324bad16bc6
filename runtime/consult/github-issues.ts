import { type Caller, refuseRuns } from "../../core/caller.js";
import { TxError } from "../../core/errors.js";
import { issuesImportedFrom } from "../../core/plans/source.js";
import type { Workspace } from "../../core/workspace.js";
import { ForgeError } from "../../workers/forge/forge.js";
import { explainRefusal, readRepository } from "../../workers/forge/github/access.js";
import { connect } from "../../workers/forge/github/connect.js";
import { fetchIssues, type Issue } from "../../workers/forge/github/issues.js";
import { remoteUrlOf } from "../../workers/forge/remote-url.js";
import { loadConfig } from "../settings/config.js";

/** A repository's issues, as if they had been exported to a file. */
export interface IssueExport {
  /** `github:owner/name`. */
  name: string;
  /** JSON, with an issue on each line. */
  text: string;
  warnings: string[];
}

/** Without a repository, it is the one that the environment or the swarm's remote names. */
export async function exportIssues(
  workspace: Workspace,
  caller: Caller,
  { repository, label, signal }: { repository?: string; label?: string; signal?: AbortSignal },
): Promise<IssueExport> {
  refuseRuns(caller, "import");
  const { project } = workspace;
  const remote = loadConfig(project).worker.remote ?? "origin";
  const remoteUrl = await remoteUrlOf(project.root, remote, signal);
  const client = await connect(remoteUrl ?? "", { repository, signal });

  try {
    const { full_name: name, html_url: home } = await readRepository(client);
    const earlier = await workspace.read(caller, (db) => issuesImportedFrom(db, name));
    const followed = earlier.filter(({ isOpen }) => isOpen).map(({ number }) => number);
    const issues = await fetchIssues(client, { home, label, followed });

    const known = new Set([...earlier, ...issues].map(({ number }) => `${home}/issues/${number}`));
    return {
      name: `github:${name}`,
      text: `[${issues.map((issue) => JSON.stringify(issue)).join(",\n")}]`,
      warnings: [
        ...(issues.length === 0
          ? [`${name} has no open issue${label ? ` with the label ${label}` : ""}`]
          : []),
        ...issues.flatMap((issue) => looseEndsOf(issue, known)),
      ],
    };
  } catch (error) {
    if (error instanceof ForgeError && error.isPassing)
      throw new TxError("unreachable", error.message, "nothing was imported; try again later");
    throw explainRefusal(error, client.repository);
  }
}

function looseEndsOf({ number, state, blockedBy, subIssues }: Issue, known: ReadonlySet<string>): string[] {
  return [...blockedBy, ...subIssues]
    .filter((other) => state === "open" && other.state === "open" && !known.has(other.url))
    .map(({ url }) => `#${number} will not wait for ${url}, which is open but has not been imported`);
}
