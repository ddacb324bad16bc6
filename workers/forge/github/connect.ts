import { TxError, ValidationError } from "../../../core/errors.js";
import { apiUrlOf, hostOf, isRepository, PUBLIC_HOST, readApiUrl, readRemote } from "./address.js";
import { Client, PATIENCE, type Patience } from "./client.js";
import { tokenInEnvironment, tokenOfGh } from "./token.js";

export interface ConnectOptions {
  /** `owner/name`, in place of what the environment or the remote names. */
  repository?: string;
  signal?: AbortSignal;
  env?: NodeJS.ProcessEnv;
  patience?: Patience;
}

/** Works out the repository, the API's address and the token. */
export async function connect(remoteUrl: string, options: ConnectOptions = {}): Promise<Client> {
  const { signal, env = process.env, patience = PATIENCE } = options;
  const remote = readRemote(remoteUrl);
  const repository = options.repository ?? (env.GITHUB_REPOSITORY || remote.repository);
  // A remote's URL may hold a password, so no message repeats it.
  if (!repository || !isRepository(repository))
    throw new ValidationError(
      repository !== undefined
        ? `${options.repository !== undefined ? "the repository" : "GITHUB_REPOSITORY"} is not of the form OWNER/REPO`
        : "there is no remote whose URL names a repository on GitHub",
      options.repository === undefined
        ? "set GITHUB_REPOSITORY to OWNER/REPO, or use a remote such as https://github.com/OWNER/REPO.git"
        : "give only its owner and name; GITHUB_API_URL chooses the host",
      "invalid_config",
    );

  const apiUrl = env.GITHUB_API_URL ? readApiUrl(env.GITHUB_API_URL) : apiUrlOf(remote.host ?? PUBLIC_HOST);
  const host = hostOf(apiUrl);
  // Whoever wrote a remote's URL must not get a token that was meant for another host.
  const isTrusted = Boolean(env.GITHUB_API_URL) || host === PUBLIC_HOST;
  const token = (isTrusted ? tokenInEnvironment(env) : undefined) ?? (await tokenOfGh(host, env, signal));
  if (!token)
    throw new TxError(
      "unauthorized",
      `there is no token for ${host}`,
      isTrusted
        ? `set GITHUB_TOKEN or GH_TOKEN, or run \`gh auth login --hostname ${host}\``
        : `run \`gh auth login --hostname ${host}\`; GITHUB_TOKEN is sent only to github.com, or to the address in GITHUB_API_URL`,
    );

  const { Octokit } = await import("./octokit.js");
  const hosts = [host, remote.host ?? host];
  return new Client(Octokit, { repository, hosts, apiUrl, token, signal, patience });
}
