import { ValidationError } from "../../../core/errors.js";

export const PUBLIC_HOST = "github.com";

/** What a remote's URL says. A path on this machine says nothing. */
export interface Remote {
  /** With its port, if that is the web server's. */
  host?: string;
  repository?: string;
}

export function readRemote(remoteUrl: string): Remote {
  const scpLike = /^(?:[^/]*@)?([^/:@]+):(?!\/\/)\/?(.*)$/.exec(remoteUrl.trim());
  const text = scpLike ? `ssh://${scpLike[1]}/${scpLike[2]}` : remoteUrl.trim();
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || url.protocol === "file:") return {};

  const host = (/^https?:$/.test(url.protocol) ? url.host : url.hostname).toLowerCase();
  const path = url.pathname.replace(/^\/|(\.git)?\/?$/g, "");
  return {
    host: /^(www|ssh)\.github\.com$/.test(host) ? PUBLIC_HOST : host,
    repository: isRepository(path) ? path : undefined,
  };
}

export function isRepository(name: string): boolean {
  return /^\w[\w-]*\/(?!\.\.?$)[\w.-]+$/.test(name);
}

/** The address in `GITHUB_API_URL`, with no slash at its end. */
export function readApiUrl(given: string): string {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password)
    return `${url.origin}${url.pathname}`.replace(/\/+$/, "");
  throw new ValidationError(
    "GITHUB_API_URL is not an http or https address without credentials",
    "for GitHub Enterprise Server it is https://HOST/api/v3",
    "invalid_config",
  );
}

/** GitHub's own hosts have their API on a subdomain, and an Enterprise Server has it under a path. */
export function apiUrlOf(host: string): string {
  return host === PUBLIC_HOST || host.endsWith(".ghe.com") ? `https://api.${host}` : `https://${host}/api/v3`;
}

export function hostOf(apiUrl: string): string {
  return new URL(apiUrl).host.replace(/^api\.(?=github\.com$|.+\.ghe\.com$)/, "");
}
