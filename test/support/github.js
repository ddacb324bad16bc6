// A stand-in for GitHub, on loopback, over a real bare repository. Every request and reply is checked
// against GitHub's OpenAPI description, and a violation fails the test as it ends.
//
//   const hub = await startGitHub(gitProject());
//
// That adds the bare repository as `origin`, pushes main, and sets GITHUB_API_URL, GITHUB_REPOSITORY and
// GITHUB_TOKEN in `project.env`. It serves from the test's process, so never wait for tx with a `…Sync` call.
//
// Looking
//   hub.requests, hub.request(n)   {number, url, branch, target, title, body, head, mergeCommit,
//                                  state: "open" | "merged" | "closed"}
//   hub.issues, hub.issue(n)       {number, url, title, body, labels, parent, blockedBy, state, reason}; change them freely
//   hub.calls, hub.callsTo(match)  {method, path, query, body, headers, status}; `path` is under the repository's
//   hub.git(...args)               git in the bare repository, which is at hub.path
//   hub.url, hub.token, hub.repository
//
// Acting, as people and CI do. `by` is "writer" (the default), "admin", "reader", "stranger", or any in hub.people.
//   hub.merge(n, "merge" | "squash" | "rebase", {deleteBranch})   gives the commit, and closes what the body says to
//   hub.close(n), hub.reopen(n)
//   hub.failCheck(n, name, {output, annotations: [{path, line, message}], kind: "run" | "status"})
//   hub.passCheck(n, name, {kind})                                both are of the request's head as it is now
//   hub.review(n, "CHANGES_REQUESTED" | "APPROVED" | "COMMENTED" | "PENDING", body, {by, comments: [{path, line, body}]})
//                                                                 gives the review; set its `state` to "DISMISSED"
//   hub.comment(n, body, {by, path, line})                        on the diff if it has a path
//   hub.push(branch, {file: content}, message)                    a person's commit, on any branch; gives the commit
//   hub.addIssue({title, body, labels, parent, blockedBy, state, reason})   gives its number
//   hub.mayPush = false            the token's user may only read
//   hub.scopes = undefined         the token is fine-grained; with hub.mayOpen = false it may not open requests
//
// Faults. `match` is "POST /pulls", "GET /pulls/1", "GET" or a RegExp, for the method and path of a call.
//   hub.fault(match, 502)                          any status
//   hub.fault(match, "limit", {seconds})           or "secondary-limit"; tx waits out up to 4 s in the call
//   hub.fault(match, "lost")                       the call takes effect, and the connection breaks
//   hub.fault(match, "hang")                       the call waits, and takes effect when it is released
//   hub.fault(match, "hang-after")                 the call takes effect, and its reply waits
// Each holds for the next matching call, or for `{times}` of them, and gives {reached, release()}: a promise
// of the first such call, and the way to end the fault. tx tries a call four times before it gives up.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { expect, onTestFinished } from "vitest";
import { bareRepository } from "./github-repository.js";
import { Answer, refusal, routesOf } from "./github-routes.js";
import { checkReply, checkRequest } from "./github-spec.js";

const CLOSING = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):?\s+#(\d+)/gi;

export async function startGitHub(project) {
  const bare = bareRepository(project);
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");

  const faults = [];
  const violations = [];
  const hub = stateOf(`http://127.0.0.1:${server.address().port}`, bare, faults);
  const routes = routesOf(hub, bare);
  server.on("request", (request, response) =>
    serve({ hub, routes, faults, violations }, request, response).catch((error) => {
      if (error.code !== "ECONNRESET") violations.push(error.stack);
      response.destroy();
    }),
  );
  onTestFinished(() => {
    server.close().closeAllConnections();
    expect(violations, "violations of GitHub's OpenAPI description").toEqual([]);
  });

  Object.assign(project.env, {
    GITHUB_API_URL: hub.url,
    GITHUB_REPOSITORY: hub.repository,
    GITHUB_TOKEN: hub.token,
  });
  return hub;
}

function stateOf(url, bare, faults) {
  const repository = "example/widgets";
  const requests = [];
  let serial = 0;
  // A second apart, since that is as fine as GitHub's times are.
  const stamped = (fields) => ({
    id: ++serial,
    at: new Date(Date.UTC(2025, 0, 1, 0, 0, serial)).toISOString().replace(".000", ""),
    ...fields,
  });
  const numbered = (kind) => {
    const number = requests.length + hub.issues.length + 1;
    return { number, url: `${url}/${repository}/${kind}/${number}`, state: "open" };
  };
  /** An open request follows its branch. */
  const current = (request) => {
    const head = request?.state === "open" && bare.tip(request.branch);
    if (head && head !== request.head) {
      request.head = head;
      bare.git("update-ref", `refs/pull/${request.number}/head`, head);
    }
    return request;
  };
  const check = (number, name, fields) => {
    const commit = hub.request(number).head;
    hub.checks.push(stamped({ commit, name, kind: "run", output: "", annotations: [], ...fields }));
    return hub.checks.at(-1);
  };

  const hub = {
    url,
    repository,
    token: `made-up-${randomBytes(12).toString("hex")}`,
    path: bare.path,
    git: bare.git,
    push: bare.commit,
    people: { admin: "admin", writer: "write", reader: "read", stranger: "none" },
    mayPush: true,
    mayOpen: true,
    scopes: "repo, workflow",
    issues: [],
    checks: [],
    calls: [],

    get requests() {
      return requests.map(current);
    },
    request: (number) => current(requests.find((request) => request.number === number)),
    issue: (number) => hub.issues.find((issue) => issue.number === number),
    callsTo: (match) => hub.calls.filter((call) => matches(match, call)),

    addRequest(fields) {
      requests.push({ ...numbered("pull"), reviews: [], comments: [], ...fields });
      return current(requests.at(-1));
    },
    addIssue(fields) {
      hub.issues.push({ ...numbered("issues"), labels: [], blockedBy: [], ...fields });
      return hub.issues.at(-1).number;
    },

    merge(number, method = "merge", { deleteBranch } = {}) {
      const request = hub.request(number);
      const mergeCommit = bare.merge(request.head, request.target, method, `${request.title} (#${number})`);
      Object.assign(request, { state: "merged", mergeCommit });
      if (deleteBranch) bare.git("update-ref", "-d", `refs/heads/${request.branch}`);
      for (const [, closed] of (request.body ?? "").matchAll(CLOSING))
        Object.assign(hub.issue(Number(closed)) ?? {}, { state: "closed", reason: "completed" });
      return mergeCommit;
    },
    close: (number) => Object.assign(hub.request(number), { state: "closed" }),
    reopen: (number) => Object.assign(hub.request(number), { state: "open" }),

    failCheck: (number, name = "ci", fields) => check(number, name, { conclusion: "failure", ...fields }),
    passCheck: (number, name = "ci", fields) => check(number, name, { conclusion: "success", ...fields }),

    review(number, state, body = "", { by = "writer", comments = [] } = {}) {
      const review = stamped({ state, body, by });
      review.comments = comments.map((comment) => stamped({ ...comment, by, review: review.id }));
      hub.request(number).reviews.push(review);
      return review;
    },
    comment(number, body, { by = "writer", path, line } = {}) {
      // GitHub wraps a lone comment on the diff in a review that says nothing.
      if (path) hub.review(number, "COMMENTED", "", { by, comments: [{ path, line, body }] });
      else hub.request(number).comments.push(stamped({ body, by }));
    },

    fault(match, kind, { times = 1, seconds = 1 } = {}) {
      const fault = { match, kind, times, seconds };
      const reached = new Promise((resolve) => (fault.reach = resolve));
      fault.released = new Promise((resolve) => (fault.resume = resolve));
      faults.push(fault);
      return {
        reached,
        release() {
          fault.times = 0;
          fault.resume();
        },
      };
    },
  };
  return hub;
}

function matches(match, { method, path }) {
  const line = `${method} ${path}`;
  return match instanceof RegExp ? match.test(line) : match === method || match === line;
}

async function serve({ hub, routes, faults, violations }, request, response) {
  const url = new URL(request.url, hub.url);
  const [, owner, repo, path = ""] = /^\/repos\/([^/]+)\/([^/]+)(\/.*)?$/.exec(url.pathname);
  const sent = await text(request);
  const { method, headers } = request;
  const query = Object.fromEntries(url.searchParams);
  const call = { method, path, query, headers, body: sent ? JSON.parse(sent) : undefined };
  hub.calls.push(call);

  const [key, params] = findRoute(routes, call);
  const route = key.replace(" ", " /repos/{owner}/{repo}");
  const note = (found) => violations.push(...found.map((violation) => `${route}: ${violation}`));
  note(checkRequest(route, { ...call, params: { owner, repo, ...params } }));

  const fault = faults.find(({ match, times }) => times > 0 && matches(match, call));
  if (fault) fault.times--;
  if (fault?.kind === "hang") await reach(fault, call);

  const links = {};
  const result =
    (headers.authorization?.split(" ")[1] !== hub.token && refusal(401, "Bad credentials")) ||
    (`${owner}/${repo}`.toLowerCase() !== hub.repository && refusal(404, "Not Found")) ||
    (fault && answerOf(fault)) ||
    routes[key]({ ...call, params, page: (list) => pageOf(list, url, links) });
  const answer = result instanceof Answer ? result : new Answer(200, result, links);
  note(checkReply(route, answer.status, answer.body));

  const body = JSON.stringify(answer.body);
  const etag =
    method === "GET" && answer.status === 200 && `W/"${createHash("sha1").update(body).digest("hex")}"`;
  call.status = etag === headers["if-none-match"] ? 304 : answer.status;
  if (fault?.kind === "hang-after") await reach(fault, call);
  fault?.reach(call);
  if (fault?.kind === "lost") return response.destroy();

  if (call.status === 304) return response.writeHead(304, { etag }).end();
  response.writeHead(answer.status, {
    "content-type": "application/json; charset=utf-8",
    ...(etag && { etag }),
    ...(hub.scopes !== undefined && { "x-oauth-scopes": hub.scopes }),
    ...answer.headers,
  });
  response.end(body);
}

function reach(fault, call) {
  fault.reach(call);
  return fault.released;
}

function findRoute(routes, { method, path }) {
  for (const key of Object.keys(routes)) {
    const found = new RegExp(`^${key.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`).exec(`${method} ${path}`);
    const params = Object.entries(found?.groups ?? {}).map(([name, value]) => [
      name,
      decodeURIComponent(value),
    ]);
    if (found) return [key, Object.fromEntries(params)];
  }
  throw new Error(`the stand-in has no route for ${method} ${path}`);
}

function answerOf({ kind, seconds }) {
  if (typeof kind === "number") return refusal(kind, "It went wrong");
  if (kind === "limit")
    return refusal(403, "API rate limit exceeded", {
      "x-ratelimit-remaining": "0",
      "x-ratelimit-reset": String(Math.floor(Date.now() / 1000) + seconds),
    });
  if (kind === "secondary-limit")
    return refusal(429, "You have exceeded a secondary rate limit", { "retry-after": String(seconds) });
  return undefined;
}

/** Sets `headers.link` too. */
function pageOf(list, url, headers) {
  const size = Math.min(Number(url.searchParams.get("per_page") ?? 30), 100);
  const page = Number(url.searchParams.get("page") ?? 1);
  const last = Math.ceil(list.length / size);
  const related = {
    ...(page > 1 && { prev: page - 1, first: 1 }),
    ...(page < last && { next: page + 1, last }),
  };
  const links = Object.entries(related).map(([relation, number]) => {
    const other = new URL(url);
    other.searchParams.set("page", number);
    return `<${other}>; rel="${relation}"`;
  });
  if (links.length > 0) headers.link = links.join(", ");
  return list.slice((page - 1) * size, page * size);
}
