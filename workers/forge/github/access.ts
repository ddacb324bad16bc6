import { ForbiddenError, NotFoundError, TxError } from "../../../core/errors.js";
import { failedChecksOf } from "./checks.js";
import { type Client, isRefusal, Refusal } from "./client.js";

const WHAT_IT_NEEDS =
  "use a token of someone who may push there, with the `repo` scope, or that may write pull requests and read checks and commit statuses";

export interface Repository {
  owner: { login: string };
  full_name: string;
  html_url: string;
  default_branch: string;
  private: boolean;
  archived: boolean;
  /** Those of the token's user. The token may have fewer. */
  permissions?: { pull: boolean; push: boolean };
  /** The token's, if it is of a kind that has them. */
  scopes: string[] | undefined;
}

export async function readRepository(client: Client): Promise<Repository> {
  const { data, headers } = await client.ask(`read ${client.repository}`, (api) =>
    api.request("GET /repos/{owner}/{repo}", client.repo),
  );
  return { ...data, scopes: headers["x-oauth-scopes"]?.split(/,\s*/) };
}

export async function requireWriteAccess(client: Client, repository: Repository): Promise<void> {
  const { archived, permissions, scopes, default_branch: branch } = repository;
  const refusal = (why: string): TxError =>
    new ForbiddenError(`the GitHub token will not do for ${client.repository}: ${why}`, WHAT_IT_NEEDS);

  if (archived) throw new ForbiddenError(`${client.repository} is archived`, "unarchive it on GitHub");
  // An app's token has no user, and is told that it may not even pull.
  if (permissions?.pull && !permissions.push) throw refusal("its user may not write there");
  if (scopes) {
    if (scopes.includes("repo") || (scopes.includes("public_repo") && !repository.private)) return;
    throw refusal("it lacks the `repo` scope");
  }

  try {
    await failedChecksOf(client, branch);
  } catch (error) {
    if (isRefusal(error, 403)) throw refusal("it may not read checks and commit statuses");
    if (!isRefusal(error, 404, 422)) throw error;
  }

  // No route tells what any other token may do. A request from a branch to itself can never be opened,
  // and the way in which it is refused does tell.
  try {
    await client.ask("try the token", (api) =>
      api.request("POST /repos/{owner}/{repo}/pulls", {
        ...client.repo,
        head: branch,
        base: branch,
        title: "tx",
      }),
    );
  } catch (error) {
    if (isRefusal(error, 403, 404)) throw refusal("it may not write pull requests");
    if (!isRefusal(error, 422)) throw error;
  }
}

/** Makes a refusal an error for the person who has just typed a command. Any other stays as it is. */
export function explainRefusal(error: unknown, repository: string): unknown {
  if (!(error instanceof Refusal)) return error;
  if (error.status === 401)
    return new TxError(
      "unauthorized",
      "GitHub does not accept the token",
      "it may have expired: renew GITHUB_TOKEN or GH_TOKEN, or run `gh auth login`",
    );
  if (error.status === 404)
    return new NotFoundError(
      `GitHub has no repository ${repository} that the token may see`,
      "check its name, GITHUB_API_URL, and which repositories the token is for",
    );
  return new ForbiddenError(error.message, "check what the token may do in that repository");
}
