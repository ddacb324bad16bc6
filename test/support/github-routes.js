// What the stand-in for GitHub answers, from the state that github.js keeps.
import { shaped } from "./github-spec.js";

export class Answer {
  constructor(status, body, headers = {}) {
    Object.assign(this, { status, body, headers });
  }
}

export const refusal = (status, message, headers) => new Answer(status, { message }, headers);
const NOT_FOUND = refusal(404, "Not Found");
const invalid = (error) =>
  new Answer(422, {
    message: "Validation Failed",
    documentation_url: "",
    errors: [{ resource: "PullRequest", code: "custom", ...error }],
  });

/** By method, and path under the repository's. `page` cuts a list down to the page that was asked for. */
export function routesOf(hub, bare) {
  const [owner, name] = hub.repository.split("/");
  const home = `${hub.url}/${hub.repository}`;
  const repo = { id: 1, name, full_name: hub.repository, owner: { login: owner }, html_url: home };
  const issueUrl = (number) => `${hub.url}/repos/${hub.repository}/issues/${number}`;
  // Everyone is a "member", which says nothing of what they may do.
  const said = ({ id, by, body }) => ({ id, user: { login: by }, body, author_association: "MEMBER" });

  const pull = (request) => ({
    number: request.number,
    html_url: request.url,
    title: request.title,
    body: request.body,
    state: request.state === "open" ? "open" : "closed",
    merge_commit_sha: request.mergeCommit ?? null,
    head: { ref: request.branch, sha: request.head, repo },
    base: { ref: request.target, repo },
  });
  const fullPull = (request) => {
    const trial = request.state === "open" ? bare.trialMerge(request.head, request.target) : undefined;
    return shaped("pull-request", {
      ...pull(request),
      merged: request.state === "merged",
      mergeable: trial === undefined ? null : trial !== null,
      merge_commit_sha: trial ?? request.mergeCommit ?? null,
    });
  };
  const issue = ({ number, url, title, body, state, reason, labels = [], parent, blockedBy = [], branch }) =>
    shaped("issue", {
      number,
      url: issueUrl(number),
      html_url: url,
      title,
      body: body ?? null,
      state: state === "open" ? "open" : "closed",
      state_reason: reason ?? null,
      labels: labels.map((label) => ({ name: label })),
      parent_issue_url: parent ? issueUrl(parent) : null,
      sub_issues_summary: { total: hub.issues.filter((other) => other.parent === number).length },
      issue_dependencies_summary: { total_blocked_by: blockedBy.length },
      ...(branch && { pull_request: { html_url: url } }),
    });

  const ofRequest = (answer) => (call) => {
    const request = hub.request(Number(call.params.pull_number ?? call.params.issue_number));
    return request ? answer(request, call) : NOT_FOUND;
  };
  const ofIssue =
    (related) =>
    ({ params, page }) => {
      const found = hub.issue(Number(params.issue_number));
      return found ? page(hub.issues.filter((other) => related(found, other))).map(issue) : NOT_FOUND;
    };
  const checksOf = (kind, commit) =>
    hub.checks.filter((check) => check.kind === kind && check.commit === commit).toReversed();

  return {
    "GET ": () =>
      shaped("full-repository", {
        ...repo,
        private: true,
        default_branch: "main",
        permissions: { pull: true, push: hub.mayPush },
      }),

    "GET /pulls": ({ query: { state = "open", head }, page }) => {
      const isWanted = (request) =>
        (state === "all" || state === pull(request).state) &&
        (!head || head === `${owner}:${request.branch}`);
      return page(hub.requests.filter(isWanted).reverse()).map((found) =>
        shaped("pull-request-simple", pull(found)),
      );
    },
    "POST /pulls": ({ body: { head, base, title, body } }) => {
      if (!hub.mayOpen) return refusal(403, "Resource not accessible by personal access token");
      for (const [field, branch] of Object.entries({ head, base }))
        if (!bare.tip(branch)) return invalid({ field, code: "invalid" });
      if (hub.requests.some((request) => request.state === "open" && request.branch === head))
        return invalid({ message: `A pull request already exists for ${owner}:${head}.` });
      if (!bare.isAhead(head, base)) return invalid({ message: `No commits between ${base} and ${head}` });
      if (title.length > 256 || body?.length > 65_536) return invalid({ message: "it is too long" });
      return new Answer(201, fullPull(hub.addRequest({ branch: head, target: base, title, body })));
    },
    "GET /pulls/{pull_number}": ofRequest(fullPull),
    "PATCH /pulls/{pull_number}": ofRequest((request, { body }) => fullPull(Object.assign(request, body))),

    "GET /pulls/{pull_number}/reviews": ofRequest(({ reviews }, { page }) =>
      page(reviews).map((review) =>
        shaped("pull-request-review", {
          ...said(review),
          state: review.state,
          ...(review.state !== "PENDING" && { submitted_at: review.at }),
        }),
      ),
    ),
    "GET /pulls/{pull_number}/comments": ofRequest(({ reviews }, { page }) =>
      page(reviews.flatMap((review) => review.comments)).map(({ path, line, review, at, ...comment }) =>
        shaped("pull-request-review-comment", {
          ...said(comment),
          ...(line && { line }),
          path,
          pull_request_review_id: review,
          created_at: at,
        }),
      ),
    ),
    "GET /issues/{issue_number}/comments": ofRequest(({ comments }, { page }) =>
      page(comments).map((comment) => shaped("issue-comment", { ...said(comment), created_at: comment.at })),
    ),
    "POST /issues/{issue_number}/comments": ofRequest(({ number, comments }, { body }) => {
      hub.comment(number, body.body);
      return new Answer(201, shaped("issue-comment", said(comments.at(-1))));
    }),
    "GET /collaborators/{username}/permission": ({ params: { username } }) =>
      username in hub.people
        ? shaped("repository-collaborator-permission", { permission: hub.people[username] })
        : refusal(404, `${username} is not a user`),

    "GET /commits/{ref}/check-runs": ({ params, page }) => {
      const runs = checksOf("run", params.ref);
      const run = ({ id, name, conclusion, output, annotations, at, startedAt = at }) =>
        shaped("check-run", {
          id,
          name,
          status: conclusion ? "completed" : "in_progress",
          conclusion,
          started_at: startedAt,
          completed_at: conclusion ? at : null,
          html_url: `${home}/runs/${id}`,
          output: { summary: output, annotations_count: annotations.length },
        });
      return { total_count: runs.length, check_runs: page(runs).map(run) };
    },
    "GET /check-runs/{check_run_id}/annotations": ({ params, page }) =>
      page(hub.checks.find(({ id }) => id === Number(params.check_run_id)).annotations).map(
        ({ path, line, message }) =>
          shaped("check-annotation", { path, start_line: line, message, annotation_level: "failure" }),
      ),
    "GET /commits/{ref}/statuses": ({ params, page }) =>
      page(checksOf("status", params.ref)).map(({ id, name, conclusion, output }) =>
        shaped("status", { id, context: name, state: conclusion ?? "pending", description: output }),
      ),

    "GET /issues": ({ query: { state = "open", labels, direction }, page }) => {
      const wanted = labels?.toLowerCase().split(",") ?? [];
      const found = [...hub.issues, ...hub.requests]
        .filter((one) => state === "all" || (state === "open") === (one.state === "open"))
        .filter((one) => wanted.every((label) => one.labels?.some((own) => own.toLowerCase() === label)))
        .sort((left, right) => (left.number - right.number) * (direction === "asc" ? 1 : -1));
      return page(found).map(issue);
    },
    "GET /issues/{issue_number}": ({ params }) => {
      const found = hub.issue(Number(params.issue_number));
      return found ? issue(found) : NOT_FOUND;
    },
    "GET /issues/{issue_number}/sub_issues": ofIssue(({ number }, other) => other.parent === number),
    "GET /issues/{issue_number}/dependencies/blocked_by": ofIssue(({ blockedBy }, other) =>
      blockedBy.includes(other.number),
    ),
  };
}
