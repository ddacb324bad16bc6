import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../core/errors.js";
import { clip } from "../../../core/text/words.js";
import { ForgeError } from "../forge.js";
import type { Octokit } from "./octokit.js";
import { PAGE_SIZE, transport } from "./transport.js";

export interface Patience {
  /** For one request. One that runs out is not repeated. */
  timeoutMs: number;
  /** The three retries after a 5xx or a broken connection wait 1, 4 and 9 times this. */
  retryMs: number;
  /** A limit that ends within this is waited out, twice at most. */
  limitMs: number;
}

export const PATIENCE: Patience = { timeoutMs: 20_000, retryMs: 200, limitMs: 5000 };
const RETRIES = 3;
/** GitHub asks for a minute's pause after a limit that does not say when it ends. */
const UNSTATED_LIMIT_MS = 60_000;
const OUTAGE_PAUSE_MS = 5000;

interface Connection {
  repository: string;
  hosts: string[];
  apiUrl: string;
  token: string;
  signal: AbortSignal | undefined;
  patience: Patience;
}

type Api = InstanceType<typeof Octokit>;

/** GitHub understood, and said no. */
export class Refusal extends ForgeError {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message, { isPassing: false });
    this.status = status;
  }
}

export function isRefusal(error: unknown, ...statuses: number[]): error is Refusal {
  return error instanceof Refusal && statuses.includes(error.status);
}

/** One repository through Octokit. All that it throws is a `ForgeError`, or the signal's reason. */
export class Client {
  readonly repository: string;
  /** Where its web pages may be. */
  readonly hosts: string[];
  /** The parameters that every route takes, and that every list does. */
  readonly repo: { owner: string; repo: string };
  readonly paged: { owner: string; repo: string; per_page: number };
  readonly #api: Api;
  readonly #connection: Connection;
  #limit: ForgeError | undefined;

  constructor(Api: typeof Octokit, connection: Connection) {
    const { repository, hosts, apiUrl, token, signal, patience } = connection;
    const [owner = "", repo = ""] = repository.split("/");
    this.repository = repository;
    this.hosts = hosts;
    this.repo = { owner, repo };
    this.paged = { owner, repo, per_page: PAGE_SIZE };
    this.#connection = connection;

    const isShort = (seconds: number, _request: unknown, _api: unknown, retries: number): boolean =>
      seconds * 1000 <= patience.limitMs && retries < 2;
    const log = { debug() {}, info() {}, warn() {}, error() {} };
    this.#api = new Api({
      auth: token,
      baseUrl: apiUrl,
      userAgent: "tx",
      log,
      request: { log, fetch: transport(new URL(apiUrl).origin, patience.timeoutMs, signal) },
      retry: {
        retries: RETRIES,
        retryAfterBaseValue: patience.retryMs,
        doNotRetry: Array.from({ length: 100 }, (_, at) => 400 + at),
      },
      throttle: { id: randomUUID(), onRateLimit: isShort, onSecondaryRateLimit: isShort },
    });
    this.#api.hook.before("request", ({ headers }) => {
      headers["x-github-api-version"] = "2022-11-28";
    });
  }

  /** `purpose` completes "could not", in the message of a failure. */
  async ask<Result>(purpose: string, work: (api: Api) => Promise<Result>): Promise<Result> {
    const { signal, token } = this.#connection;
    signal?.throwIfAborted();
    // GitHub may ban a client that goes on asking while it is limited.
    if (Date.now() < (this.#limit?.retryAt ?? 0)) throw this.#limit;

    try {
      return await unlessAborted(work(this.#api), signal);
    } catch (error) {
      signal?.throwIfAborted();
      const { status = 500, response } = error as Failure;
      const cause = clip(messageOf(error).replaceAll(token, "[token]").replace(/\s+/g, " "), 400);
      const message = `could not ${purpose} on GitHub: ${response ? `${status} ` : ""}${cause}`;

      const retryAt = endOfLimit(error as Failure, cause);
      if (retryAt) {
        const until = new Date(retryAt).toISOString();
        this.#limit = new ForgeError(`GitHub's rate limit holds until ${until}`, {
          isPassing: true,
          retryAt,
        });
        throw this.#limit;
      }
      if (status < 500 && status !== 408) throw new Refusal(message, status);
      throw new ForgeError(message, { isPassing: true, retryAt: Date.now() + OUTAGE_PAUSE_MS });
    }
  }

  /** Waits as Octokit does before a retry, the first of which is 1. Gives false if a limit rules one out. */
  async pauseBefore(retry: number): Promise<boolean> {
    if (retry > RETRIES || Date.now() < (this.#limit?.retryAt ?? 0)) return false;
    const { signal, patience } = this.#connection;
    await sleep(retry ** 2 * patience.retryMs, undefined, { signal }).catch(() => signal?.throwIfAborted());
    return true;
  }
}

interface Failure {
  status?: number;
  response?: { headers: Record<string, string | undefined> };
}

function endOfLimit({ status, response }: Failure, message: string): number | undefined {
  if (!response || (status !== 403 && status !== 429)) return undefined;
  const {
    "retry-after": after,
    "x-ratelimit-remaining": left,
    "x-ratelimit-reset": reset,
  } = response.headers;
  const now = Date.now();
  // This machine's clock may be off, and no limit lasts more than an hour.
  const bounded = (at: number): number => Math.min(Math.max(at, now + 1000), now + 3_601_000);

  if (Number(after) > 0) return bounded(now + Number(after) * 1000);
  if (left === "0" && Number(reset) > 0) return bounded(Number(reset) * 1000 + 1000);
  return status === 429 || /rate limit/i.test(message) ? now + UNSTATED_LIMIT_MS : undefined;
}

/** Octokit's pauses between requests know nothing of signals. */
function unlessAborted<Result>(work: Promise<Result>, signal?: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    signal?.addEventListener("abort", reject);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", reject));
  });
}
