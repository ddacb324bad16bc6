export const PAGE_SIZE = 100;
/** In characters. With less, a swarm's polls would push each other's replies out, and count against the limit. */
const MAX_CACHED = 16_000_000;

interface Reply {
  body: string;
  headers: Headers;
}

/**
 * The `fetch` beneath Octokit. It keeps to one origin, gives each request a deadline, and makes each
 * read conditional: GitHub does not count a 304 against the hourly limit.
 */
export function transport(origin: string, timeoutMs: number, signal?: AbortSignal): typeof fetch {
  const cache = new ReplyCache(MAX_CACHED);

  return async (address, init = {}) => {
    const url = new URL(String(address));
    // The address of a next page is the server's to choose.
    if (url.origin !== origin) throw final(`it pointed to another host, ${url.host}`);
    const headers = new Headers(init.headers);
    const known = init.method === "GET" ? cache.get(url.href) : undefined;
    if (known) headers.set("if-none-match", known.headers.get("etag") ?? "");

    const { status, ...reply } = await exchange(url, { ...init, headers }, timeoutMs, signal);
    if (status === 304 && known) return responseOf(url, 200, { ...known, headers: withNextPage(known, url) });
    if (status === 200 && init.method === "GET" && reply.headers.has("etag")) cache.set(url.href, reply);
    return responseOf(url, status, reply);
  };
}

/** Octokit's paging reads a response's address, which the constructor cannot set. */
function responseOf(url: URL, status: number, { body, headers }: Reply): Response {
  return Object.defineProperty(new Response(body || null, { status, headers }), "url", { value: url.href });
}

/** Reads the body too, since Octokit takes one that broke off for an empty one. */
async function exchange(
  url: URL,
  init: RequestInit,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<Reply & { status: number }> {
  const deadline = new AbortController();
  const stop = (): void => deadline.abort(final("it was stopped"));
  const timer = setTimeout(() => deadline.abort(final(`no reply came in ${timeoutMs / 1000} s`)), timeoutMs);
  signal?.addEventListener("abort", stop);
  if (signal?.aborted) stop();

  try {
    const response = await fetch(url, { ...init, signal: deadline.signal });
    const body = await response.text();
    if (response.status === 200 && !response.headers.get("content-type")?.includes("json"))
      throw new Error("its reply is not JSON");
    return { status: response.status, headers: response.headers, body };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", stop);
  }
}

/** Octokit retries every failure to fetch but one of this name. */
function final(message: string): Error {
  return Object.assign(new Error(message), { name: "AbortError" });
}

/** A last page that is full stays the same when the list grows, so the one after it is asked for too. */
function withNextPage({ body, headers }: Reply, url: URL): Headers {
  if (!body.startsWith("[") || headers.get("link")?.includes('rel="next"')) return headers;
  if ((JSON.parse(body) as unknown[]).length < PAGE_SIZE) return headers;
  const next = new URL(url);
  next.searchParams.set("page", String(Number(url.searchParams.get("page") ?? 1) + 1));
  const extended = new Headers(headers);
  extended.set("link", `<${next}>; rel="next"`);
  return extended;
}

/** Forgets the replies that were used longest ago. */
export class ReplyCache {
  readonly #replies = new Map<string, Reply>();
  #room: number;

  constructor(room: number) {
    this.#room = room;
  }

  get(url: string): Reply | undefined {
    const reply = this.#replies.get(url);
    if (reply) this.set(url, reply);
    return reply;
  }

  set(url: string, reply: Reply): void {
    this.#forget(url);
    this.#replies.set(url, reply);
    this.#room -= sizeOf(reply);
    for (const oldest of this.#replies.keys()) {
      if (this.#room >= 0) break;
      this.#forget(oldest);
    }
  }

  #forget(url: string): void {
    const reply = this.#replies.get(url);
    if (reply) this.#room += sizeOf(reply);
    this.#replies.delete(url);
  }
}

/** The headers take more room than an empty list does. */
function sizeOf({ body }: Reply): number {
  return body.length + 2000;
}
